// How a recording is divided for cross-validation. It depends on where values are, not on what
// they are, so all models get the same folds.
#pragma once

#include "runtime/base/Recording.h"

namespace cassmc::runtime {

struct Fold {
  std::vector<Segment> training, test;
  /// In the test segments, the former are predicted from the latter. Training has values of each.
  std::vector<int64_t> heldOut, heldIn;
  bool hasWholeTrials = true;

  /// The parts of the test segments that count as independent of each other.
  std::vector<Segment> blocks() const;
};

/// Deals the trials into `count` folds or, if they are fewer, as many stretches of each. A fold
/// holds out the channels that are `named`, or else another quarter of them than the fold before.
std::vector<Fold> makeFolds(const Recording &recording, int64_t count,
                            std::span<const int64_t> named, uint64_t seed);

} // namespace cassmc::runtime
