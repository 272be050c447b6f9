// How far decoded behaviour moves between samples of the posterior.
#pragma once

#include "runtime/fitting/evaluate/Decoder.h"
#include "runtime/fitting/predict/FittedModel.h"

namespace cassmc::runtime {

/// Decodes `count` samples of the posterior, whose mean is `means`, and gives their standard
/// deviation: [trials, bins, variables], with NaN outside the segments. Those start at their
/// trials' first bins.
Array decodedDeviation(const Decoder &decoder, const FittedModel &model, const Recording &recording,
                       std::span<const Segment> segments, std::span<const double> means,
                       int64_t count, uint64_t seed);

struct ErrorBars {
  double deviation; ///< The root mean square.
  double coverage;  ///< The share of the recorded values inside the 95% intervals.
};

ErrorBars summariseErrorBars(const Array &decoded, const Array &deviation,
                             const Examples &examples);

} // namespace cassmc::runtime
