#include "runtime/fitting/predict/ExactVariance.h"

#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Memory.h"
#include "runtime/engine/calls/Conditions.h"
#include "runtime/engine/calls/DeviceData.h"
#include "runtime/engine/calls/HostCall.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

/// The bins of all groups, times the state's size squared, times the channels: a second or two on
/// one core.
constexpr double mostWorkUnasked = 1e9;

bool fitsInMemory(const FittedModel &model, const cassmc_entry &entry,
                  std::span<const Group> groups) {
  return std::ranges::all_of(groups, [&](const Group &group) {
    return HostCall::fits(model, entry, modelSizes(model.channels, group.sampling.bins()));
  });
}

bool isQuick(const FittedModel &model, std::span<const Group> groups) {
  const auto state = static_cast<double>(model.program.settings().stateSize(model.channels));
  const auto channels = static_cast<double>(model.channels);
  double bins = 0;
  for (const Group &group : groups)
    bins += static_cast<double>(group.sampling.bins());
  // A small state still meets a covariance of all channels.
  return bins * std::pow(std::max(state, channels), 2) * channels <= mostWorkUnasked;
}

const cassmc_entry &boundingEntry(const Program &program) {
  const cassmc_entry *entry = program.find("bound.variance");
  if (!entry)
    fail(Status::Usage,
         "only a model that could take actions.local has a bound on its computational variance; "
         "use --split-variance{}",
         ranks::areSeveral() ? " without mpirun" : "");
  return *entry;
}

std::vector<double> varianceOf(const FittedModel &model, const cassmc_entry &entry,
                               const Recording &recording, const Sampling &sampling, Job job) {
  Sizes sizes = modelSizes(model.channels, sampling.bins());
  Patches patches;
  if (hasArgument(entry, "singles")) {
    patches = choosePatches(entry, scaledPositions(model.values, model.parameters.layout()),
                            recording, sampling);
    sharePatches(patches, model.device, entry, sizes);
    sizes = patches.within(sizes);
  }
  HostCall::requireRoom(model, entry, sizes, "splitting the variance",
                        "leave that out, or use shorter trials");
  HostCall call(model, entry, sizes);
  for (const auto &[name, values] : samplingArguments(entry, sampling, patches))
    call.set(name, values);
  return withoutNegatives(ranks::gather(call.run().get(job == Job::Filter ? "filter" : "smoother"),
                                        model.channels, sampling.bins()));
}

} // namespace

ExactVariance::ExactVariance(const FittedModel &model, const Recording &recording,
                             std::span<const Segment> segments, Job job, VarianceSplit split)
    : losesNothing(split != VarianceSplit::Never && !model.program.find("exact.variance")) {
  if (losesNothing || split == VarianceSplit::Never ||
      (split == VarianceSplit::WhereQuick && ranks::areSeveral()))
    return;
  const cassmc_entry &exact = model.program.entry("exact.variance");
  const std::vector<Group> groups =
      groupSegments(recording, segments, assignmentFor(model, recording, segments).get());
  if (split == VarianceSplit::WhereQuick) {
    tooSlow = !isQuick(model, groups) || !fitsInMemory(model, exact, groups);
    if (tooSlow)
      return;
  }
  bounded = split == VarianceSplit::Bounded || ranks::areSeveral() ||
            (model.program.find("bound.variance") && !fitsInMemory(model, exact, groups));
  const cassmc_entry &entry = bounded ? boundingEntry(model.program) : exact;

  double kept = 0;
  for (const Group &group : groups)
    kept += byteCount({group.sampling.bins(), model.channels}, sizeof(double));
  requireMemory(kept, "splitting the variance");

  groupOfTrial.resize(recording.trials);
  for (const Group &group : groups) {
    for (int64_t member : group.members)
      groupOfTrial[segments[member].trial] = variances.size();
    variances.push_back(varianceOf(model, entry, recording, group.sampling, job));
    if (allFinite(variances.back()))
      continue;
    if (split != VarianceSplit::WhereQuick)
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
