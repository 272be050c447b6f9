// How much more than their mean counts vary.
#pragma once

#include "runtime/base/Recording.h"
#include "runtime/engine/calls/BoundModel.h"

namespace cassmc::runtime {

/// How many bins to sum, so that a typical channel has a few counts and a trial keeps its shape.
int64_t binsToSum(const Recording &recording, std::span<const Segment> segments, double meanCount);

/// A trial for each segment, with a bin for every `width` whole ones. A sum that lacks up to half
/// of its terms is scaled up, and one that lacks more is missing.
Recording sumBins(const Recording &recording, std::span<const Segment> segments, int64_t width);

/// Of each channel's variance to its mean.
struct VarianceRatios {
  std::vector<double> found;
  /// How many channels hold the same counts. Together they say no more than one, and a factor would
  /// otherwise follow their noise.
  std::vector<double> least;
};

/// For each channel, its variance over its mean given the rate, and at least 1. It is read from
/// second differences in time, so a fast signal makes it too large, but bursts cannot hide in it.
VarianceRatios varianceRatios(const Recording &recording, std::span<const Segment> segments);

/// The likelihood's parameter that gives each channel such a ratio at its mean count.
Array matchDispersion(Device &device, const Program &program, std::span<const double> ratios,
                      std::span<const double> means);

/// Given its rate, a count has the variance `linear` rate + `quadratic` rate^2.
struct CountNoise {
  explicit CountNoise(const BoundModel &model);

  /// A sum of counts is then a count of the same kind.
  bool allowsSums() const;

  std::vector<double> linear, quadratic;
};

/// The parameter that matches those ratios, in sums of bins if the model allows them.
Array startingDispersion(const BoundModel &model, const Recording &recording,
                         std::span<const Segment> segments);

} // namespace cassmc::runtime
