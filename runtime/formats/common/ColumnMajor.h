#pragma once

#include "runtime/base/Array.h"

namespace cassmc::runtime {

/// Values in column-major order are those of the row-major array with the opposite order of axes.
inline Array withAxesReversed(Array array) {
  std::vector<int64_t> order(array.rank());
  std::iota(order.rbegin(), order.rend(), 0);
  return transposed(std::move(array), order);
}

} // namespace cassmc::runtime
