#pragma once

#include "runtime/infer/Plan.h"
#include "runtime/predict/FittedModel.h"

#include <functional>
#include <map>

namespace cassmc::runtime {

/// What is known of one segment.
struct Posterior {
  Segment segment;
  std::span<const double> mean, variance; ///< Of the noise-free signal: [bins, channels].
  /// Of explicit components: [bins, states], by names such as "states/level/mean".
  std::map<std::string_view, std::span<const double>> states;
};

/// `job` is the filter or the smoother.
Plan planInference(const FittedModel &model, const Recording &recording,
                   std::vector<Segment> segments, Job job);

/// Hands over one segment at a time, in any order. Fails if an estimate is not finite.
void inferPosteriors(const FittedModel &model, const Recording &recording, Plan plan,
                     const std::function<void(const Posterior &)> &consume);

/// A variance is a difference, which rounding can take just below zero.
std::vector<double> withoutNegatives(std::vector<double> variances);

/// Fails for a `result` that is not finite.
[[noreturn]] void failOnBreakdown(std::string_view result, std::string_view data,
                                  std::string_view fit);

} // namespace cassmc::runtime
