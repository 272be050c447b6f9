// The first rows of a table, from which its form is worked out.
#pragma once

#include "runtime/formats/table/Rows.h"

namespace cassmc::runtime {

/// What the caller hopes for. Among labels, a word is no sign of a header, and a space is a letter.
enum class Expect { Numbers, Labels };

struct FirstRows {
  char separator = noSeparator;
  bool declared = false;      ///< By a first line such as "sep=;".
  std::vector<Row> rows = {}; ///< With comments, but without blank lines.
  size_t width = 0;           ///< How many cells most rows have.
};

/// Splits the first rows at the separator that makes the most sense of them.
FirstRows sampleRows(std::string_view text, Expect expect);

} // namespace cassmc::runtime
