// What the command lines of cassmc and of generated executables share.
#pragma once

#include "runtime/base/Error.h"
#include "runtime/base/Suggestion.h"
#include "runtime/base/Text.h"

#include <CLI/CLI.hpp>

#include <charconv>
#include <optional>

namespace cassmc::runtime {

/// CLI11 would read 010 as eight and accept NaN, so numbers are parsed here.
template <typename Number>
std::optional<Number> parseNumber(const std::string &text) {
  Number number{};
  auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  bool whole = error == std::errc() && end == text.data() + text.size();
  return whole ? std::optional(number) : std::nullopt;
}

template <typename Target>
CLI::Option *addInteger(CLI::App &command, const std::string &flag, Target &target, int64_t least,
                        int64_t most, const std::string &help) {
  auto set = [=, &target](const std::string &text) {
    const int64_t number = parseNumber<int64_t>(text).value_or(least - 1);
    if (number < least || number > most)
      fail(Status::Usage, "{} takes a whole number from {} to {}, not '{}'", flag, least, most,
           text);
    target = number;
  };
  return command.add_option_function<std::string>(flag, set, help)->type_name("N");
}

template <typename Target>
CLI::Option *addText(CLI::App &command, const std::string &flag, Target &target,
                     const std::string &kind, const std::string &help) {
  auto set = [&target](const std::string &text) { target = text; };
  return command.add_option_function<std::string>(flag, set, help)->type_name(kind);
}

inline void requireChoice(const std::string &what, const std::string &text,
                          const std::vector<std::string> &choices) {
  if (std::find(choices.begin(), choices.end(), text) == choices.end())
    fail(Status::Usage, "{} is one of {}, not '{}'{}", what, joined(choices), text,
         suggestion(text, choices));
}

template <typename Target>
CLI::Option *addChoice(CLI::App &command, const std::string &flag, Target &target,
                       const std::vector<std::string> &choices, const std::string &help) {
  auto set = [=, &target](const std::string &text) {
    requireChoice(flag, text, choices);
    target = text;
  };
  return command.add_option_function<std::string>(flag, set, help)->type_name(joined(choices, "|"));
}

/// Fails for a word that `command` did not understand. `invocation` is how the command is called.
[[noreturn]] inline void refuseStray(const CLI::App &command, const std::string &invocation,
                                     const std::string &stray) {
  const std::string help = fmt::format("see '{} --help'", invocation);
  if (!stray.starts_with('-'))
    fail(Status::Usage, "unexpected argument '{}'; {}", stray, help);
  std::vector<std::string> flags;
  for (const CLI::Option *option : command.get_options())
    for (const std::string &name : option->get_lnames())
      flags.push_back("--" + name);
  const std::string flag = split(stray, '=').front();
  const std::string hint = suggestion(flag, flags);
  fail(Status::Usage, "unknown flag '{}'{}", flag, hint.empty() ? "; " + help : hint);
}

} // namespace cassmc::runtime
