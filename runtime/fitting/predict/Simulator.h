// Trials drawn from the model, before any data.
#pragma once

#include "runtime/fitting/predict/FittedModel.h"

namespace cassmc::runtime {

/// Both are [trials, bins, channels], on the model's scale. For counts they are the same.
struct DrawnTrials {
  std::vector<double> signal;
  std::vector<double> data;
};

/// Standard normal numbers, each from the stream of the trial that it belongs to.
std::vector<double> drawNormals(const cassmc_array &input, const Sizes &sizes,
                                std::span<Random> streams);

/// How many trials to draw at once: enough to spread the cost of factoring a kernel, and of any
/// filter that follows. It depends on the sizes alone, so that results do too.
int64_t trialsPerDraw(int64_t bins, int64_t channels);

/// A trial depends only on its own stream of random numbers and its row of the `design`, however
/// memory splits the work. They all have the doubts of the first.
DrawnTrials drawTrials(const FittedModel &model, std::span<const double> steps,
                       const Design &design, std::span<Random> streams);

/// Drawn trials with the times and gaps of a segment that starts at its trial's first bin.
Recording recordedLike(const Recording &recording, const Segment &segment, Design design,
                       std::vector<double> values);

/// Says so if the draws will not be exactly Gaussian.
void noteRandomFeatures(const FittedModel &model);

} // namespace cassmc::runtime
