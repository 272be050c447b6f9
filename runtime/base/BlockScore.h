// A score that adds up over independent blocks of a recording, and its standard error.
#pragma once

#include "runtime/base/Measured.h"

#include <vector>

namespace cassmc::runtime {

/// The score is the sum of the `sums` over that of the `weights`, such as bits over spikes.
struct BlockScore {
  std::vector<double> sums, weights;
  bool higherIsBetter = false;

  /// It takes two blocks, and some weight.
  Measured measured() const;
  /// How much better it is than another score of the same blocks. What makes a block hard for both
  /// drops out of the error.
  Measured leadOver(const BlockScore &other) const;
};

} // namespace cassmc::runtime
