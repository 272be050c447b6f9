// Finds the table in a file: its columns, and its rows between the titles and the footers.
#pragma once

#include "runtime/formats/table/FirstRows.h"
#include "runtime/formats/table/Heading.h"

namespace cassmc::runtime {

struct Column {
  size_t index;
  std::string name; ///< Its index, if the file gives none.
  Heading heading = {};
  bool named = false;
  bool numeric = true;   ///< Judged by the first rows.
  bool rejected = false; ///< By a row of statuses, as Inscopix writes.
};

struct Outline {
  char separator = noSeparator;
  std::vector<Column> columns = {};
  bool hasHeader = false;
  size_t start = 0, end = 0; ///< Where the rows of data lie in the text.
  std::vector<std::string> remarks = {};
};

/// Fails if there are no rows of data, or if the names do not fit them. `selection` tells a header
/// from the rows where all are words.
Outline findOutline(std::string_view text, const std::string &path, Expect expect,
                    std::string_view selection);

} // namespace cassmc::runtime
