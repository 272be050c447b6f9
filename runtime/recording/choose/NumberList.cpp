#include "runtime/recording/choose/NumberList.h"

#include "runtime/base/Error.h"
#include "runtime/base/Text.h"

#include <charconv>
#include <optional>

namespace cassmc::runtime {
namespace {

struct NumberRange {
  int64_t first, last, step;
};

std::optional<int64_t> numberOr(std::optional<int64_t> whenEmpty, const std::string &text) {
  const std::string word = trimmed(text);
  if (word.empty())
    return whenEmpty;
  int64_t number = -1;
  const char *end = word.data() + word.size();
  const bool isWhole = std::from_chars(word.data(), end, number).ptr == end;
  return isWhole && number >= 0 ? std::optional(number) : std::nullopt;
}

std::optional<NumberRange> parseRange(const std::string &text, int64_t count) {
  const std::vector<std::string> parts = split(text, ':');
  if (parts.size() == 1) {
    const std::optional<int64_t> number = numberOr(std::nullopt, text);
    return number ? std::optional(NumberRange{*number, *number, 1}) : std::nullopt;
  }
  const std::optional<int64_t> first = numberOr(0, parts[0]), end = numberOr(count, parts[1]);
  const std::optional<int64_t> step = numberOr(1, parts.size() > 2 ? parts[2] : "");
  if (parts.size() > 3 || !first || !end || !step || *step == 0)
    return std::nullopt;
  return NumberRange{*first, *end - 1, *step};
}

} // namespace

std::vector<int64_t> parseList(std::string_view origin, std::string_view noun,
                               const std::string &text, int64_t count) {
  std::vector<bool> listed(count);
  for (const std::string &piece : split(text, ',')) {
    const std::optional<NumberRange> range = parseRange(piece, count);
    if (!range)
      fail(Status::Usage,
           "{}: '{}' is not a {} or a range; write a list such as 3,17,20:25, or 0::4 for every "
           "fourth",
           origin, piece, noun);
    const auto [first, last, step] = *range;
    if (first >= count || last >= count)
      fail(Status::Usage, "{}: {} is out of range; the data has {}, numbered 0 to {}", origin,
           piece, counted(count, noun), count - 1);
    if (last < first)
      fail(Status::Usage, "{}: the range {} is empty; its end is not included", origin, piece);
    for (int64_t steps = 0; steps <= (last - first) / step; ++steps)
      listed[first + steps * step] = true;
  }
  return marked(listed);
}

std::vector<int64_t> marked(const std::vector<bool> &marks) {
  std::vector<int64_t> positions;
  for (int64_t position = 0; position < std::ssize(marks); ++position)
    if (marks[position])
      positions.push_back(position);
  return positions;
}

} // namespace cassmc::runtime
