// As much of a recording as a report can hold in memory.
#pragma once

#include "runtime/base/Recording.h"

namespace cassmc::runtime {

/// The first bins of some trials, with all channels.
struct Excerpt {
  /// It has the trials that are `shown`, and as many others, evenly spread, as there is room for.
  Excerpt(const Recording &whole, std::span<const int64_t> shown);

  /// Of `whole`, or of a recording of its shape.
  Recording of(const Recording &recording) const;

  std::vector<int64_t> trials; ///< Ascending.
  int64_t bins;
};

} // namespace cassmc::runtime
