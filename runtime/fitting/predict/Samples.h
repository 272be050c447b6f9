// Joint samples of the signal from the smoother's posterior.
#pragma once

#include "runtime/base/Recording.h"
#include "runtime/fitting/predict/FittedModel.h"

#include <functional>

namespace cassmc::runtime {

struct Sample {
  int64_t index;
  Segment segment;
  std::span<const double> signal; ///< [bins, channels]
};

/// Hands over `count` samples of each segment, in any order. `means` has the smoother's, in the
/// shape of the recording. The seed, the trial and the index fix a sample's random numbers.
void drawSamples(const FittedModel &model, const Recording &recording,
                 std::span<const Segment> segments, std::span<const double> means, int64_t count,
                 uint64_t seed, const std::function<void(const Sample &)> &consume);

} // namespace cassmc::runtime
