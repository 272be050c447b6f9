#include "runtime/formats/common/Choices.h"

#include "runtime/base/Error.h"
#include "runtime/base/Suggestion.h"
#include "runtime/base/Text.h"

#include <algorithm>

namespace cassmc::runtime {

std::string shellQuoted(std::string_view argument) {
  auto isPlain = [](unsigned char letter) {
    return std::isalnum(letter) != 0 ||
           std::string_view("_-+.,:/=@%").find(static_cast<char>(letter)) != std::string_view::npos;
  };
  if (!argument.empty() && std::ranges::all_of(argument, isPlain))
    return std::string(argument);
  return "'" + joined(split(argument, '\''), "'\\''") + "'";
}

std::string firstFew(std::span<const std::string> words) {
  constexpr size_t few = 5;
  return words.size() <= few ? joined(words) : joined(words.first(few)) + ", ...";
}

std::string describeChoices(const std::string &file, std::span<const Choice> choices) {
  std::string text;
  for (const auto &[name, description] : choices.first(std::min(choices.size(), mostChoicesShown)))
    text += fmt::format("\n  {}  {}", shellQuoted(fmt::format("{}:{}", file, name)), description);
  if (choices.size() > mostChoicesShown)
    text += fmt::format("\n  and {} more", choices.size() - mostChoicesShown);
  return text;
}

void failOnUnknownName(const std::string &file, std::string_view noun, const std::string &name,
                       std::span<const Choice> choices) {
  std::vector<std::string> names;
  for (const Choice &choice : choices)
    names.push_back(choice.name);
  const std::string hint = suggestion(name, names);
  fail(Status::Data, "{} has no {} '{}'{} It holds:{}", file, noun, name, hint.empty() ? "." : hint,
       choices.empty() ? " none" : describeChoices(file, choices));
}

} // namespace cassmc::runtime
