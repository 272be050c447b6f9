// Signs that a recording was read with its axes in the wrong order.
#pragma once

#include "runtime/base/Recording.h"
#include "runtime/formats/common/SourceArray.h"

namespace cassmc::runtime {

struct AxisDoubt {
  std::string text; ///< What was assumed, what speaks against it, and the flag to type.
  bool strong;      ///< The order is suspicious, and not just ambiguous.
};

/// `source` is the first array that `recording` was assembled from, in the usual order.
std::optional<AxisDoubt> doubtAxes(const Recording &recording, const SourceArray &source);

} // namespace cassmc::runtime
