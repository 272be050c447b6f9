#include "compiler/Frontend/Parameters.h"
#include "compiler/tools/reference/Reference.h"

#include <fmt/format.h>
#include <nlohmann/json.hpp>

namespace cassmc::frontend {
namespace {

using Json = nlohmann::ordered_json;

std::vector<std::string> partsOf(std::string_view key) {
  std::vector<std::string> parts(1);
  for (char letter : key) {
    if (letter == '/')
      parts.emplace_back();
    else
      parts.back() += letter;
  }
  return parts;
}

/// Matches the parameter's name, or that of a group that holds it, with dots or slashes.
std::string patternOf(const Declaration &declared) {
  std::string pattern(declared.owner == Owner::Component ? "[^./]+" : nameOf(declared.owner)),
      closing;
  for (const std::string &part : partsOf(declared.key)) {
    pattern += "([./]" + part;
    closing += ")?";
  }
  return '^' + pattern + closing + '$';
}

/// The key under which the model file states the parameter's values.
Json &keyOf(Json &schema, const Declaration &declared) {
  Json &tables = schema.at("properties");
  Json *form = declared.owner == Owner::Component ? &tables.at("component").at("items")
                                                  : &tables.at(nameOf(declared.owner));
  for (const std::string &part : partsOf(declared.key))
    form = &(*form)["properties"][part];
  return *form;
}

std::string onOneLine(const Json &value) {
  if (!value.is_structured())
    return value.dump();
  std::vector<std::string> members;
  for (const auto &[key, member] : value.items())
    members.push_back((value.is_object() ? Json(key).dump() + ": " : "") + onOneLine(member));
  return fmt::format(fmt::runtime(value.is_object() ? "{{{}}}" : "[{}]"), fmt::join(members, ", "));
}

/// What fits on its line stays there, unless it describes a key.
std::string layOut(const std::string &start, const Json &value, const std::string &indent) {
  constexpr size_t width = 100;
  std::string line = indent + start + onOneLine(value);
  if (!value.is_structured() || (line.size() < width && !value.contains("description")))
    return line;
  std::vector<std::string> members;
  for (const auto &[key, member] : value.items())
    members.push_back(
        layOut(value.is_object() ? Json(key).dump() + ": " : "", member, indent + "  "));
  const std::string_view brackets = value.is_object() ? "{}" : "[]";
  return fmt::format("{0}{1}{2}\n{3}\n{0}{4}", indent, start, brackets.front(),
                     fmt::join(members, ",\n"), brackets.back());
}

} // namespace

std::string withParameterLines(const std::string &text) {
  Json schema = Json::parse(text), names = Json::array();
  for (const Declaration &declared : declarations()) {
    names.push_back({{"description", declared.meaning}, {"pattern", patternOf(declared)}});
    if (declared.written != Written::Nothing)
      keyOf(schema, declared)["description"] = declared.meaning;
  }
  schema["definitions"]["written"] = {{"enum", matrixKeys()}};
  schema["definitions"]["parameter"] = {{"type", "string"}, {"anyOf", names}};
  return layOut("", schema, "") + '\n';
}

} // namespace cassmc::frontend
