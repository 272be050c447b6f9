#include "compiler/Frontend/Readers.h"
#include "runtime/base/Suggestion.h"

#include <fmt/format.h>

namespace cassmc::frontend {
namespace {

void readLags(const Setting &lags, Input &input) {
  if (!lags.isTable()) {
    input.lastLag = lags.integer(1, longestLag).value_or(1) - 1;
    return;
  }
  const Section range = lags.section(Table::Lags);
  input.firstLag = range["from"].integer(-longestLag, longestLag).value_or(0);
  const std::optional<int64_t> last = range["to"].integer(input.firstLag, longestLag);
  if (!range["to"].isWritten())
    lags.error("lags has no last lag", {"help: add it in bins, as in { from = 0, to = 20 }"});
  input.lastLag = last.value_or(input.firstLag);
  input.basis = range["basis"].integer(1, last ? *last - input.firstLag + 1 : longestLag);
}

std::string readTarget(const Setting &drives, const std::vector<Component> &components) {
  std::string name = drives.string().value_or("channels");
  const auto named = std::ranges::find(components, name, &Component::name);
  if (name == "channels") {
    if (named != components.end() && drives.isWritten())
      drives.error(R"(drives = "channels" may mean the channels, or the component of that name)",
                   {"help: rename the component"});
    return "";
  }
  std::vector<std::string> choices{"channels"};
  for (const Component &component : components)
    if (component.kind == Component::Kind::Factors && !component.isIdle)
      choices.push_back(component.name);
  if (std::ranges::count(choices, name) > 0)
    return name;
  const std::optional<std::string> match = runtime::closestMatch(name, choices);
  drives.error(named == components.end()
                   ? fmt::format("the model has no component {} to drive", inQuotes(name))
                   : fmt::format("{} has no factors for an input to drive", inQuotes(name)),
               {match ? fmt::format("help: did you mean {}?", inQuotes(*match))
                      : "help: write " + oneOf(choices)});
  return "";
}

} // namespace

std::vector<Input> readInputs(const Setting &setting, const std::vector<Component> &components) {
  std::vector<Input> inputs;
  if (setting.isTable())
    setting.error("an input starts with a line [[input]], in double brackets",
                  {"help: write [[input]] above the input's keys, in place of any [input]"});
  for (const Setting &item : setting.items()) {
    if (std::ssize(inputs) == mostInputs) {
      item.error(fmt::format("a model may have {} inputs", mostInputs),
                 {"help: join some; one input can have many columns"});
      break;
    }
    const Section section = item.section(Table::Input);
    Input input;
    input.position = section.position();
    if (const Setting name = section["name"]; !name.isWritten()) {
      name.error("an input needs a name, by which --input gives it",
                 {R"(help: add name = "stimulus")"});
    } else if (const std::optional<std::string> text = name.string()) {
      checkName(name, input.name = *text, "an input");
      if (std::ranges::count(inputs, *text, &Input::name) +
              std::ranges::count(components, *text, &Component::name) >
          0)
        name.error(fmt::format("another input or a component is named {}", inQuotes(*text)),
                   {"help: give this one another name"});
    }
    input.kind = section["kind"].choice(input.kind).value;
    readLags(section["lags"], input);
    input.drives = readTarget(section["drives"], components);
    input.prior = section["prior"].choice(input.prior).value;
    inputs.push_back(std::move(input));
  }
  return inputs;
}

} // namespace cassmc::frontend
