#include "runtime/formats/table/Rows.h"

#include "runtime/formats/table/Cell.h"

#include <algorithm>
#include <optional>

namespace cassmc::runtime {
namespace {

/// The length of the sign that makes a line a comment, or 0. A spreadsheet's #N/A is a cell.
size_t commentSign(std::string_view line) {
  if (line.starts_with("//"))
    return 2;
  if (!line.starts_with('#') && !line.starts_with('%'))
    return 0;
  const std::string_view word = line.substr(1, line.find_first_of(",;|\t \n") - 1);
  const bool shouts = word.find_first_not_of("ABCDEFGHIJKLMNOPQRSTUVWXYZ/0!?") == word.npos;
  const bool isError = shouts && (word.ends_with('!') || word.ends_with('?'));
  return isError || word == "N/A" || word == "NV" ? 0 : 1;
}

class Splitter {
public:
  Splitter(std::string_view text, size_t start, char separator)
      : text(text), at(start), separator(separator),
        otherSeparator(separator == spaceSeparator ? '\t' : separator) {}

  size_t offset() const { return at; }
  bool atLineEnd() const { return at == text.size() || text[at] == '\n'; }

  void skipSpaces() {
    while (at < text.size() && (text[at] == ' ' || (text[at] == '\t' && separator != '\t')))
      ++at;
  }

  /// Stops at what ends the cell.
  std::string_view takeCell() {
    if (at < text.size() && text[at] == '"')
      if (const std::optional<std::string_view> inside = takeQuoted())
        return withoutBlanks(*inside);
    const size_t first = at;
    while (!endsCell(at))
      ++at;
    const std::string_view cell(text.data() + first, at - first);
    const bool bare = cell.empty() || (isVisible(cell.front()) && isVisible(cell.back()));
    return bare ? cell : withoutBlanks(cell);
  }

  /// Moves to the next cell of the row, if there is one.
  bool nextCell() {
    if (atLineEnd())
      return false;
    ++at;
    skipSpaces();
    return separator != spaceSeparator || !atLineEnd();
  }

private:
  static bool isVisible(char letter) { return letter > ' ' && letter <= '~'; }

  bool endsCell(size_t place) const {
    return place == text.size() || text[place] == separator || text[place] == '\n' ||
           text[place] == otherSeparator;
  }

  /// A quote that does not enclose the whole cell is a letter like any other.
  std::optional<std::string_view> takeQuoted() {
    size_t close = text.find('"', at + 1);
    while (close != text.npos && text.substr(close).starts_with("\"\""))
      close = text.find('"', close + 2);
    if (close == text.npos)
      return std::nullopt;
    size_t end = close + 1;
    while (!endsCell(end))
      ++end;
    if (!withoutBlanks(text.substr(close + 1, end - close - 1)).empty())
      return std::nullopt;
    const std::string_view inside = text.substr(at + 1, close - at - 1);
    at = end;
    return inside;
  }

  std::string_view text;
  size_t at;
  char separator, otherSeparator;
};

} // namespace

size_t Row::filled() const {
  size_t count = cells.size();
  while (count > 0 && cells[count - 1].empty())
    --count;
  return count;
}

void readRow(std::string_view text, size_t start, char separator, Row &row, size_t wanted) {
  const size_t lineEnd = std::min(text.find('\n', start), text.size());
  const std::string_view line = text.substr(start, lineEnd - start);
  const std::string_view visible = withoutBlanks(line);
  const bool tabbed = separator == '\t' && line.find('\t') != line.npos;
  const size_t sign = commentSign(visible);
  row.start = start;
  row.end = std::min(lineEnd + 1, text.size());
  row.comment = sign > 0;
  row.cells.clear();
  if (visible.empty() && !tabbed)
    return;

  // Only quotes can take a row past the end of its line, and a comment's do not.
  const bool oneLine = row.comment || line.find('"') == line.npos;
  Splitter splitter(oneLine ? text.substr(0, lineEnd) : text,
                    row.comment ? visible.data() - text.data() + sign : start, separator);
  splitter.skipSpaces();
  do {
    row.cells.push_back(splitter.takeCell());
    if (row.cells.size() >= wanted && oneLine && !row.cells.back().empty())
      return;
  } while (splitter.nextCell());
  row.end = std::min(splitter.offset() + 1, text.size());
}

size_t lineAt(std::string_view text, size_t offset) {
  return std::ranges::count(text.substr(0, offset), '\n') + 1;
}

} // namespace cassmc::runtime
