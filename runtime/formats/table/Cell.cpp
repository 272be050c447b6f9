#include "runtime/formats/table/Cell.h"

#include "runtime/base/Text.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdint>
#include <ctime>
#include <memory>

namespace cassmc::runtime {
namespace {

constexpr std::array<std::string_view, 9> blanks{" ",      "\t",     "\f",     "\u00a0", "\u2009",
                                                 "\u200b", "\u202f", "\u3000", "\ufeff"};

bool isDigit(char letter) { return letter >= '0' && letter <= '9'; }

size_t leadingDigits(std::string_view text) {
  return std::ranges::find_if_not(text, isDigit) - text.begin();
}

bool consume(std::string_view &text, std::string_view prefix) {
  const bool found = text.starts_with(prefix);
  if (found)
    text.remove_prefix(prefix.size());
  return found;
}

/// Moves past one character. Blanks, minus signs and full-width forms become their ASCII twins.
char takePlain(std::string_view &text) {
  if (text.front() >= ' ' && text.front() <= '~') {
    const char letter = text.front();
    text.remove_prefix(1);
    return letter;
  }
  if (std::ranges::any_of(blanks, [&](std::string_view blank) { return consume(text, blank); }))
    return ' ';
  if (consume(text, "−") || consume(text, "–"))
    return '-';
  if (consume(text, "’"))
    return '\'';
  const std::string_view start = text.substr(0, 3);
  const bool fullWidth = start >= "！" && start <= "～";
  text.remove_prefix(fullWidth ? start.size() : 1);
  if (fullWidth)
    return static_cast<char>(' ' + (start[1] & 1) * 64 + (start.back() & 63));
  return start[0] >= 0 && start[0] < ' ' ? ' ' : start[0];
}

std::string plainText(std::string_view text) {
  std::string plain;
  while (!text.empty())
    plain += takePlain(text);
  return plain;
}

/// Most cells are short decimals. Their digits and their power of ten are both exact as doubles, so
/// the quotient is rounded correctly.
bool parseShortDecimal(std::string_view cell, char mark, double &number) {
  static constexpr std::array<double, 16> powers{1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
  const bool negative = consume(cell, "-");
  if (cell.empty() || cell.size() >= powers.size() || !isDigit(cell.back()))
    return false;
  int64_t digits = 0;
  size_t decimals = 0;
  for (size_t at = 0; at < cell.size(); ++at) {
    if (isDigit(cell[at]))
      digits = 10 * digits + (cell[at] - '0');
    else if (cell[at] == mark && decimals == 0)
      decimals = cell.size() - at - 1;
    else
      return false;
  }
  const auto whole = static_cast<double>(digits);
  const double magnitude = decimals == 0 ? whole : whole / powers[decimals];
  number = negative ? -magnitude : magnitude;
  return true;
}

/// As C writes numbers, but for "nan", which is a missing value.
bool parseStandard(std::string_view cell, double &number) {
  const char *first = std::to_address(cell.begin()), *end = first + cell.size();
  const auto result = std::from_chars(first, end, number);
  if (result.ec == std::errc::result_out_of_range)
    number = std::strtod(std::string(cell).c_str(), nullptr);
  return result.ptr == end && !cell.empty() && number == number;
}

/// Thousands are only taken for such in groups of exactly three after a first that is not 0.
std::optional<std::string> inStandardForm(std::string_view text, char mark) {
  std::string standard = consume(text, "-") ? "-" : "";
  if (standard.empty() && consume(text, "+") && text.starts_with('-'))
    return std::nullopt;
  const size_t first = leadingDigits(text);
  const bool mayGroup = first >= 1 && first <= 3 && text.front() != '0';
  standard += text.substr(0, first);
  text.remove_prefix(first);
  const char otherMark = mark == '.' ? ',' : '.';
  if (const char gap = text.empty() ? mark : text.front();
      mayGroup && (gap == otherMark || gap == ' ' || gap == '\'')) {
    for (; text.starts_with(gap) && leadingDigits(text.substr(1)) == 3; text.remove_prefix(4))
      standard += text.substr(1, 3);
    if (!text.empty() && !text.starts_with(mark))
      return std::nullopt;
  }
  for (char letter : text) {
    if (letter == otherMark)
      return std::nullopt;
    standard += letter == mark ? '.' : letter;
  }
  return standard;
}

/// Moves past a number of one or two digits, or as many as `most`.
std::optional<int> takeField(std::string_view &text, size_t most = 2) {
  const size_t length = leadingDigits(text);
  int value = 0;
  if (length == 0 || length > most)
    return std::nullopt;
  for (char digit : text.substr(0, length))
    value = 10 * value + (digit - '0');
  text.remove_prefix(length);
  return value;
}

std::optional<double> takeDate(std::string_view &text) {
  std::tm date{};
  date.tm_year = takeField(text, 4).value_or(0) - 1900;
  const int month = date.tm_mon = (consume(text, "-") ? takeField(text).value_or(0) : 0) - 1;
  const int day = date.tm_mday = consume(text, "-") ? takeField(text).value_or(0) : 0;
  const auto seconds = static_cast<double>(timegm(&date)); // It moves 30 February into March.
  return date.tm_mon == month && date.tm_mday == day ? std::optional(seconds) : std::nullopt;
}

/// Hours and minutes, as in a time or the offset of a time zone.
std::optional<double> takeHours(std::string_view &text) {
  const std::optional<int> hours = takeField(text, 4);
  const int minutes = consume(text, ":") ? takeField(text).value_or(60) : 60;
  return hours && minutes < 60 ? std::optional(3600.0 * *hours + 60.0 * minutes) : std::nullopt;
}

/// macOS stores an accent as a character of its own, after the letter.
void composeAccent(std::string &text) {
  struct Accent {
    std::string_view mark, letters, composed;
  };
  static constexpr std::array<Accent, 7> accents{{{"\u0300", "AEIOUaeiou", "ÀÈÌÒÙàèìòù"},
                                                  {"\u0301", "AEIOUYaeiouy", "ÁÉÍÓÚÝáéíóúý"},
                                                  {"\u0302", "AEIOUaeiou", "ÂÊÎÔÛâêîôû"},
                                                  {"\u0303", "ANOano", "ÃÑÕãñõ"},
                                                  {"\u0308", "AEIOUaeiouy", "ÄËÏÖÜäëïöüÿ"},
                                                  {"\u030a", "Aa", "Åå"},
                                                  {"\u0327", "Cc", "Çç"}}};
  for (const auto &[mark, letters, composed] : accents)
    if (text.size() >= 3 && text.ends_with(mark))
      if (const size_t at = letters.find(text[text.size() - 3]); at != std::string_view::npos)
        text.replace(text.size() - 3, 3, composed.substr(2 * at, 2));
}

} // namespace

std::string_view withoutBlanks(std::string_view text) {
  auto isVisibleAscii = [](char letter) { return letter > ' ' && letter <= '~'; };
  auto dropFirst = [&](std::string_view blank) { return consume(text, blank); };
  auto dropLast = [&](std::string_view blank) {
    const bool found = text.ends_with(blank);
    text.remove_suffix(found ? blank.size() : 0);
    return found;
  };
  while (!text.empty() && !isVisibleAscii(text.front()) && std::ranges::any_of(blanks, dropFirst))
    continue;
  while (!text.empty() && !isVisibleAscii(text.back()) && std::ranges::any_of(blanks, dropLast))
    continue;
  return text;
}

bool isMissingCell(std::string_view cell) {
  static constexpr std::array<std::string_view, 19> spellings{
      "",     "nan",     "-nan", "na", "n/a", "n.a.", "#n/a", "#nv",       "<na>",   "null",
      "none", "missing", "-",    "--", "–",   "—",    ".",    "-nan(ind)", "1.#qnan"};
  return cell.size() < 10 && std::ranges::find(spellings, lowerCase(cell)) != spellings.end();
}

bool parseCell(std::string_view cell, char mark, double &number) {
  if (parseShortDecimal(cell, mark, number))
    return true;
  // Missing values can be most of a table.
  if (cell.empty() || cell.front() == 'n' || cell.front() == 'N')
    return false;
  if (mark == '.' && parseStandard(cell, number))
    return true;
  const std::string plain = lowerCase(plainText(cell));
  if (plain == "true" || plain == "false") {
    number = plain == "true" ? 1 : 0;
    return true;
  }
  // A spreadsheet with decimal commas may leave 7.6E-06 as it found it.
  if (plain.find('e') != plain.npos && parseStandard(plain, number))
    return true;
  const std::optional<std::string> standard = inStandardForm(plain, mark);
  return standard && parseStandard(*standard, number);
}

bool isNumberCell(std::string_view cell) {
  double number = 0;
  return parseCell(cell, '.', number) || parseCell(cell, ',', number);
}

bool isWordCell(std::string_view cell) { return !isNumberCell(cell) && !isMissingCell(cell); }

std::optional<double> parseClockTime(std::string_view cell) {
  const bool dated = leadingDigits(cell) == 4 && cell.substr(4).starts_with('-');
  const std::optional<double> day = dated ? takeDate(cell) : 0;
  if (!day || (dated && cell.empty()))
    return day;
  if (dated && !consume(cell, "T") && !consume(cell, " "))
    return std::nullopt;
  const std::optional<double> hours = takeHours(cell);
  // By itself, 12:30 may be hours and minutes, or minutes and seconds.
  double seconds = 0;
  if (consume(cell, ":")) {
    const std::string_view field = cell.substr(0, cell.find_first_of("Z+-"));
    if (!parseShortDecimal(field, field.find(',') == std::string_view::npos ? '.' : ',', seconds))
      return std::nullopt;
    cell.remove_prefix(field.size());
  } else if (!dated) {
    return std::nullopt;
  }
  const double east = consume(cell, "+") ? 1 : consume(cell, "-") ? -1 : 0;
  const std::optional<double> zone = east != 0 ? takeHours(cell) : 0;
  if (!hours || !zone || !(cell.empty() || cell == "Z"))
    return std::nullopt;
  return *day + *hours - east * *zone + seconds;
}

std::string cellText(std::string_view cell) {
  std::string text;
  while (!cell.empty()) {
    // A terminal's colour, which a redirected script may have printed.
    if (consume(cell, "\x1b[")) {
      cell.remove_prefix(std::min(cell.find_first_not_of("0123456789;"), cell.size()));
      consume(cell, "m");
      continue;
    }
    text += consume(cell, "\"\"") ? '"' : takePlain(cell);
    composeAccent(text);
  }
  return text;
}

std::string quotedCell(std::string_view cell) {
  size_t length = std::min<size_t>(cell.size(), 40);
  while (length < cell.size() && (cell[length] & 0xc0) == 0x80) // Inside a character.
    ++length;
  return "'" + cellText(cell.substr(0, length)) + (length < cell.size() ? "...'" : "'");
}

} // namespace cassmc::runtime
