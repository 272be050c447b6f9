#include "runtime/fitting/predict/Simulator.h"

#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Memory.h"
#include "runtime/base/ThreadPool.h"
#include "runtime/engine/calls/DeviceData.h"
#include "runtime/engine/calls/HostCall.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

/// Beyond this, the n x n factor of a spatial kernel costs more than the rest.
constexpr int64_t mostChannelsToFactor = 1024;

bool usesFeatures(const FittedModel &model) {
  return model.channels > mostChannelsToFactor && model.program.find("simulate.features");
}

void appendTo(std::vector<double> &values, const std::vector<double> &more) {
  values.insert(values.end(), more.begin(), more.end());
}

} // namespace

std::vector<double> drawNormals(const cassmc_array &input, const Sizes &sizes,
                                std::span<Random> streams) {
  if (input.rank == 0 || input.extents[0] != -1 - CASSMC_TRIALS)
    fail(Status::Bug, "the first axis of {} is not the trials", input.name);
  std::vector<double> values(elementCount(shapeOf(input, sizes)));
  const int64_t each = std::ssize(values) / std::ssize(streams);
  parallelFor(std::ssize(streams), [&](int64_t trial) {
    std::generate_n(&values[trial * each], each, [&] { return streams[trial].normal(); });
  });
  return values;
}

int64_t trialsPerDraw(int64_t bins, int64_t channels) {
  constexpr int64_t mostEntries = 1 << 23, mostTrials = 4096;
  return std::clamp<int64_t>(mostEntries / bins / channels, 1, mostTrials);
}

DrawnTrials drawTrials(const FittedModel &model, std::span<const double> steps,
                       const Design &design, std::span<Random> streams) {
  const cassmc_entry &entry =
      model.program.entry(usesFeatures(model) ? "simulate.features" : "simulate.exact");
  auto sizesFor = [&](int64_t trials) {
    return modelSizes(model.channels, std::ssize(steps), trials);
  };
  requireMemory(byteCount({2, std::ssize(streams), std::ssize(steps), model.channels}, 8),
                "drawing trials");
  HostCall::requireRoom(model, entry, sizesFor(1), "drawing one trial", "use shorter trials");

  // Features share no work between trials, and take much memory for each.
  int64_t most = usesFeatures(model) ? 4 : std::ssize(streams);
  while (most > 1 && !HostCall::fits(model, entry, sizesFor(most)))
    most /= 2;

  Sampling sampling;
  sampling.steps.assign(steps.begin(), steps.end());
  if (design.assignment && !design.assignment->doubts.empty())
    sampling.doubts = design.assignment->doubts.front();
  DrawnTrials drawn;
  int64_t next = 0;
  while (!streams.empty()) {
    const int64_t trials = std::min(most, std::ssize(streams));
    HostCall call(model, entry, sizesFor(trials));
    for (const auto &[name, values] : samplingArguments(entry, sampling, {}))
      call.set(name, values);
    for (; std::ssize(streams) >= trials; streams = streams.subspan(trials)) {
      std::vector<Segment> runs(trials);
      std::ranges::generate(runs, [&] { return Segment{next++, 0, sampling.bins()}; });
      for (const auto &[name, values] :
           designArguments(entry, design, design.assignment.get(), runs, sampling.bins()))
        call.set(name, values);
      for (const cassmc_array &input : argumentsOf(entry))
        if (std::string_view(input.name).starts_with("draws/"))
          call.set(input.name, drawNormals(input, sizesFor(trials), streams.first(trials)));
      appendTo(drawn.signal, call.run().get("signal"));
      appendTo(drawn.data, call.get(hasArgument(entry, "data") ? "data" : "signal"));
    }
  }
  if (!allFinite(drawn.data))
    fail(Status::Numerical,
         "a trial drawn from {} is not finite; look for extreme parameters, or for a transition "
         "that grows without bound over {} bins",
         model.name, steps.size());
  return drawn;
}

Recording recordedLike(const Recording &recording, const Segment &segment, Design design,
                       std::vector<double> values) {
  const int64_t trials = std::ssize(values) / segment.bins / recording.channels;
  Recording drawn;
  drawn.design = std::move(design);
  drawn.name = "trials drawn like " + recording.name;
  drawn.trials = trials;
  drawn.bins = segment.bins;
  drawn.channels = recording.channels;
  drawn.binWidth = recording.binWidth;
  drawn.values = std::move(values);
  for (int64_t trial = 0; trial < trials; ++trial)
    for (int64_t bin = 0; bin < segment.bins; ++bin) {
      if (!recording.times.empty())
        drawn.times.push_back(recording.times[segment.trial * recording.bins + bin]);
      const BinValues real = recording.read(segment.trial, bin);
      const std::span<double> row = drawn.row(trial, bin);
      for (size_t channel = 0; channel < row.size(); ++channel)
        row[channel] = std::isnan(real[channel]) ? NAN : row[channel];
    }
  return drawn;
}

void noteRandomFeatures(const FittedModel &model) {
  if (usesFeatures(model))
    note("With over {} channels, draws use random features: their means and covariances are exact, "
         "and they are nearly Gaussian.",
         mostChannelsToFactor);
}

} // namespace cassmc::runtime
