// A model's estimates of a whole recording, held in memory to be scored.
#pragma once

#include "runtime/base/Recording.h"
#include "runtime/engine/calls/Posterior.h"
#include "runtime/fitting/predict/FittedModel.h"

namespace cassmc::runtime {

/// Each array has the recording's shape, and NaN outside the segments.
struct Estimates {
  std::vector<double> mean, variance; ///< Of the signal, on the model's scale.
  std::vector<double> parameterVariance;
  std::vector<double> rate; ///< On the data's.

  /// Those of one segment of the recording.
  Posterior of(const Recording &recording, const Segment &segment) const;
};

/// The smoother's, from all that the recording holds. Segments start at their trials' first bins.
Estimates estimate(const FittedModel &model, const Recording &recording,
                   std::span<const Segment> segments);

/// Deals the channels in turn into `folds`, and estimates each fold from the others.
Estimates estimateByFolds(const FittedModel &model, const Recording &recording,
                          std::span<const Segment> segments, int64_t folds);

std::vector<int64_t> allChannels(const Recording &recording);
/// Those that are held out, or else all.
std::vector<int64_t> channelsToScore(const Inputs &inputs);

/// Refuses a recording in which so many `observed` channels are too few to hold one out.
void requireOthersToPredictFrom(const Recording &recording, int64_t observed);

} // namespace cassmc::runtime
