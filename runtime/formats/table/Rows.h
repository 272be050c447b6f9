// Splits text into rows and cells.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace cassmc::runtime {

/// As a separator: any run of spaces and tabs.
inline constexpr char spaceSeparator = ' ';
/// Each line is one cell.
inline constexpr char noSeparator = '\n';

/// A line, or several if a cell in quotes holds a line break.
struct Row {
  size_t start = 0, end = 0; ///< Offsets in the text. `end` is the next row's start.
  /// Without their quotes and the blanks around them. A blank line has none.
  std::vector<std::string_view> cells = {};
  bool comment = false; ///< Its cells are then what follows the sign.

  /// Up to the last cell that is not empty.
  size_t filled() const;
};

/// Reads the row that starts at `start` into `row`, whose memory it reuses. It may stop after
/// `wanted` cells, unless they are all empty.
void readRow(std::string_view text, size_t start, char separator, Row &row,
             size_t wanted = SIZE_MAX);

/// Counted from 1. It takes a pass over the text, and is meant for messages.
size_t lineAt(std::string_view text, size_t offset);

} // namespace cassmc::runtime
