#include "runtime/formats/table/FirstRows.h"

#include "runtime/base/Text.h"
#include "runtime/formats/table/Cell.h"

#include <algorithm>
#include <map>
#include <optional>

namespace cassmc::runtime {
namespace {

struct Attempt {
  FirstRows sample;
  size_t numbers = 0;
};

Attempt splitAt(std::string_view text, size_t start, char separator) {
  constexpr size_t mostRows = 400, fewestRows = 8, enoughBytes = 256 << 10;
  Attempt attempt{{.separator = separator}};
  std::map<size_t, size_t> votes;
  size_t rows = 0, bytes = 0;
  for (Row row;
       start < text.size() && rows < mostRows && (rows < fewestRows || bytes < enoughBytes);
       start = row.end) {
    readRow(text, start, separator, row);
    if (row.cells.empty())
      continue;
    // Of a run of comments, only the last can be a header.
    if (row.comment && !attempt.sample.rows.empty() && attempt.sample.rows.back().comment)
      attempt.sample.rows.pop_back();
    attempt.sample.rows.push_back(row);
    if (row.comment)
      continue;
    const size_t numbers = std::ranges::count_if(row.cells, isNumberCell);
    attempt.numbers += numbers;
    // A few rows of numbers outvote many lines of titles.
    votes[row.cells.size()] += numbers > 0 ? 4 * std::min<size_t>(numbers, 4) : 1;
    ++rows;
    bytes += row.end - row.start;
  }
  size_t most = 0;
  for (const auto &[width, count] : votes)
    if (count >= most)
      std::tie(attempt.sample.width, most) = std::pair(width, count);
  return attempt;
}

} // namespace

FirstRows sampleRows(std::string_view text, Expect expect) {
  const std::string_view first = text.substr(0, text.find('\n'));
  if (const std::string_view line = first.substr(first.starts_with('"') ? 1 : 0);
      line.size() > 4 && lowerCase(line.substr(0, 4)) == "sep=") {
    FirstRows sample = splitAt(text, first.size(), line[4]).sample;
    sample.declared = true;
    return sample;
  }

  // In order of preference: a decimal comma gives as many numbers as the semicolon beside it.
  std::optional<Attempt> best;
  for (char separator : {'\t', ';', ',', '|', spaceSeparator}) {
    // Spaces are also found in names, and between thousands.
    const bool spaces = separator == spaceSeparator;
    if (text.find(separator) == text.npos || (spaces && expect == Expect::Labels))
      continue;
    Attempt attempt = splitAt(text, 0, separator);
    if (attempt.sample.width < 2)
      continue;
    if (best ? attempt.numbers > (spaces ? 2 : 1) * best->numbers : !spaces || attempt.numbers > 0)
      best = std::move(attempt);
  }
  return best ? std::move(best->sample) : splitAt(text, 0, noSeparator).sample;
}

} // namespace cassmc::runtime
