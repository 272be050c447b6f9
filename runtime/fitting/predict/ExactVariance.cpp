#include "runtime/fitting/predict/ExactVariance.h"

#include "runtime/base/Log.h"
#include "runtime/base/Memory.h"
#include "runtime/engine/calls/HostCall.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

/// The bins of all groups, times the state's size squared, times the channels: a second or two on
/// one core.
constexpr double mostWorkUnasked = 1e9;

bool isQuick(const FittedModel &model, const cassmc_entry &entry, std::span<const Group> groups) {
  const auto state = static_cast<double>(model.program.settings().stateSize(model.channels));
  const auto channels = static_cast<double>(model.channels);
  double work = 0;
  for (const Group &group : groups) {
    // A small state still meets a covariance of all channels.
    work += static_cast<double>(group.sampling.bins()) * std::pow(std::max(state, channels), 2) *
            channels;
    if (work > mostWorkUnasked ||
        !HostCall::fits(model, entry, modelSizes(model.channels, group.sampling.bins())))
      return false;
  }
  return true;
}

std::vector<double> observedFlags(const Sampling &sampling, int64_t channels) {
  std::vector<double> observed;
  for (int64_t bin = 0; bin < sampling.bins(); ++bin)
    for (int64_t channel = 0; channel < channels; ++channel)
      observed.push_back(sampling.isObserved(bin, channel));
  return observed;
}

} // namespace

ExactVariance::ExactVariance(const FittedModel &model, const Recording &recording,
                             std::span<const Segment> segments, Job job, std::optional<bool> wanted)
    : losesNothing(wanted != false && !model.program.find("exact.variance")) {
  if (losesNothing || wanted == false || ranks::areSeveral())
    return;
  const cassmc_entry &entry = model.program.entry("exact.variance");
  const std::vector<Group> groups = groupSegments(recording, segments);
  tooSlow = !wanted && !isQuick(model, entry, groups);
  if (tooSlow)
    return;

  double kept = 0;
  for (const Group &group : groups) {
    kept += byteCount({group.sampling.bins(), model.channels}, sizeof(double));
    HostCall::requireRoom(model, entry, modelSizes(model.channels, group.sampling.bins()),
                          "--split-variance", "leave it out, or use shorter trials");
  }
  requireMemory(kept, "--split-variance");

  groupOfTrial.resize(recording.trials);
  for (const Group &group : groups) {
    for (int64_t member : group.members)
      groupOfTrial[segments[member].trial] = variances.size();
    variances.push_back(
        withoutNegatives(HostCall(model, entry, modelSizes(model.channels, group.sampling.bins()))
                             .set("steps", group.sampling.steps)
                             .set("observed", observedFlags(group.sampling, model.channels))
                             .run()
                             .get(job == Job::Filter ? "filter" : "smoother")));
    if (allFinite(variances.back()))
      continue;
    if (wanted)
      failOnBreakdown("the exact variance", recording.name, model.name);
    warn("leaving out /exact_variance and /computational_variance, as the exact filter broke down");
    variances.clear();
    return;
  }
}

std::span<const double> ExactVariance::of(const Posterior &posterior) const {
  if (losesNothing)
    return posterior.variance;
  const Segment &piece = posterior.segment;
  const size_t entries = posterior.variance.size();
  return std::span(variances[groupOfTrial[piece.trial]])
      .subspan(entries / piece.bins * piece.first, entries);
}

} // namespace cassmc::runtime
