// Telling the user what a file holds, and what to type for each thing in it.
#pragma once

#include <span>
#include <string>
#include <string_view>

namespace cassmc::runtime {

inline constexpr size_t mostChoicesShown = 30;

struct Choice {
  std::string name;        ///< What follows the colon.
  std::string description; ///< Such as its shape.
};

/// As a shell must be given it: in quotes, if it needs them.
std::string shellQuoted(std::string_view argument);

/// "a, b, c, d, e, ...".
std::string firstFew(std::span<const std::string> words);

/// Starts a line for each choice, with the argument that reads it.
std::string describeChoices(const std::string &file, std::span<const Choice> choices);

/// Fails for a name that is none of the choices. `noun` is what they are, such as "array".
[[noreturn]] void failOnUnknownName(const std::string &file, std::string_view noun,
                                    const std::string &name, std::span<const Choice> choices);

} // namespace cassmc::runtime
