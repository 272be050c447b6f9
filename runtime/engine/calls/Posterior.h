#pragma once

#include "runtime/engine/calls/Narrowing.h"
#include "runtime/engine/calls/Sites.h"
#include "runtime/engine/plan/Plan.h"

#include <functional>
#include <map>

namespace cassmc::runtime {

/// What is known of some consecutive bins, and of all channels.
struct Posterior {
  Segment segment;
  std::span<const double> mean, variance; ///< Of the noise-free signal: [bins, channels].
  /// Of the components: [bins, k], by names such as "states/level/mean" and "factors/field/mean".
  std::map<std::string_view, std::span<const double>> states;
};

/// The most entries of a posterior that are on the host at once, unless one bin has more.
constexpr int64_t entriesPerPiece = 1 << 20;

/// How far above its least sites may leave the loss, for each entry.
constexpr double inferenceTolerance = 1e-11;

/// The trials of one call, whose posterior has been found if it takes iterating.
struct Trials {
  std::vector<Window> windows;
  const cassmc_entry &entry;  ///< That of the plan's job.
  const Narrowing *narrowing; ///< If that is for fewer factors than the model has.
  Sizes sizes;
  /// A call of it that lacks only its draws and outputs. Run it before asking for the next.
  std::function<Call()> prepare;
  const Sites *sites; ///< Null unless the model is of counts.
  /// A call of any other entry that takes the same data and sites.
  std::function<Call(const cassmc_entry &)> prepareOther;
};

void forEachCall(const BoundModel &model, const Recording &recording, Plan plan, double tolerance,
                 const std::function<void(const Trials &)> &visit);

/// `job` is the filter, the smoother, a sample, or for sites alone a step. Unless the trials'
/// conditions are given or the recording has them, they are weighed first.
Plan planInference(const BoundModel &model, const Recording &recording,
                   std::span<const Segment> segments, Job job,
                   std::shared_ptr<const Assignment> assignment = {});

/// Hands over each segment in pieces of bounded size, in any order. Fails if an estimate is not
/// finite.
void inferPosteriors(const BoundModel &model, const Recording &recording, Plan plan,
                     const std::function<void(const Posterior &)> &consume,
                     double tolerance = inferenceTolerance);

/// The same for one component's part [bins, channels] of the mean.
void inferComponent(const BoundModel &model, const Recording &recording, Plan plan,
                    size_t component,
                    const std::function<void(const Segment &, std::span<const double>)> &consume);

/// A variance is a difference, which rounding can take just below zero.
std::vector<double> withoutNegatives(std::vector<double> variances);

/// Fails for a `result` that is not finite.
[[noreturn]] void failOnBreakdown(std::string_view result, std::string_view data,
                                  std::string_view fit);

} // namespace cassmc::runtime
