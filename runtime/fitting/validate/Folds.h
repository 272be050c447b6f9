// How a recording is divided for cross-validation. It depends on where values are, not on what
// they are, so all models get the same folds.
#pragma once

#include "runtime/base/Recording.h"

namespace cassmc::runtime {

/// Predictions in a fold, on the data's scale: [test bins, held-out channels].
using Rates = std::vector<double>;

struct Fold {
  std::vector<Segment> training, test;
  /// In the test segments, the former are predicted from the latter. Training has values of each.
  std::vector<int64_t> heldOut, heldIn;
  bool hasWholeTrials = true;
};

/// Deals the trials into `count` folds or, if they are fewer, as many stretches of each. A fold
/// holds out the channels that are `named`, or else another fifth of them than the fold before.
std::vector<Fold> makeFolds(const Recording &recording, int64_t count,
                            std::span<const int64_t> named, uint64_t seed);

} // namespace cassmc::runtime
