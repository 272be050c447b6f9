#include "compiler/Frontend/Syntax.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <regex>

namespace cassmc::frontend {
namespace {

struct Slip {
  const char *pattern; ///< Searched for in the line that failed to parse, without its comment.
  const char *help;    ///< $1 and $2 stand for the pattern's groups.
};

constexpr std::array<Slip, 12> slips{{
    {"^\\s*```", "remove the Markdown fences around the model"},
    {"“|”|„|‘|’", "replace the typographic quotes by straight ones"},
    {"−|–|—", "replace the typographic dash by a plain minus sign, -"},
    {"\u00a0|\u202f|\u200b|\ufeff", "the line holds a non-breaking or invisible space; retype it"},
    {R"(^\s*(\w+)\s*:)", "write $1 = ..., with an equals sign"},
    {R"(=\s*(True|TRUE|False|FALSE)\b)", "write true and false in lower case"},
    {R"(=\s*(None|null)\b)", "TOML has no $1; leave the key out to get its default"},
    {R"([=\[,]\s*\.(\d+))", "write 0.$1, with a digit before the point"},
    {R"(=\s*(\d+)\.(?!\d))", "write $1.0, with a digit after the point"},
    {R"(=\s*(\d+),(\d+))", "the decimal mark is a point, and digits are not grouped with commas"},
    {R"(=\s*\[?\s*(?!true\b|false\b|inf\b|nan\b)([A-Za-z][\w.-]*))",
     R"(put the word in quotes: "$1")"},
    {R"(\{[^}]*$|,\s*\})", "a { ... } table stays on one line and has no comma after its last key"},
}};

Remarks helpForLine(std::string_view line) {
  // std::regex recurses on each character.
  constexpr size_t longestLine = 500;
  const std::string code(line.substr(0, std::min(line.find('#'), longestLine)));
  for (const auto &[pattern, help] : slips)
    if (std::smatch match; std::regex_search(code, match, std::regex(pattern)))
      return {"help: " + match.format(help)};
  return {};
}

/// toml++ starts its descriptions with "Error while parsing THING: ".
std::string_view withoutPreamble(std::string_view description) {
  size_t colon = description.find(": ");
  return colon == std::string_view::npos ? description : description.substr(colon + 2);
}

/// All dots but the decimal points in arrays, of which written matrices have any number.
ptrdiff_t dotsThatMayNest(std::string_view text) {
  ptrdiff_t count = 0;
  for (size_t dot = text.find('.'); dot != std::string_view::npos; dot = text.find('.', dot + 1)) {
    size_t next = text.find_first_not_of("0123456789_eE+- \t\n", dot + 1);
    if (next == std::string_view::npos || (text[next] != ',' && text[next] != ']'))
      ++count;
  }
  return count;
}

} // namespace

toml::table parseToml(std::string_view text, const Diagnostics &diagnostics) {
  // toml++ recurses once for each part of a dotted key, with no limit but the stack's.
  constexpr ptrdiff_t mostDots = 4096;
  if (dotsThatMayNest(text) > mostDots)
    diagnostics.fatal({},
                      fmt::format("the file holds over {} dots, too many for a model", mostDots),
                      {"help: pass the .toml model, not the data"});
  try {
    return toml::parse(text);
  } catch (const toml::parse_error &error) {
    Position position{std::max(error.source().begin.line, 1U),
                      std::max(error.source().begin.column, 1U)};
    diagnostics.fatal({position},
                      fmt::format("not valid TOML: {}", withoutPreamble(error.description())),
                      helpForLine(diagnostics.line(position.line)));
  }
}

} // namespace cassmc::frontend
