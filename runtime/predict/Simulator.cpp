#include "runtime/predict/Simulator.h"

#include "runtime/predict/HostCall.h"
#include "runtime/support/Error.h"
#include "runtime/support/Log.h"
#include "runtime/support/Memory.h"
#include "runtime/support/ThreadPool.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

/// Beyond this, the n x n factor of a spatial kernel costs more than the rest.
constexpr int64_t mostChannelsToFactor = 1024;

bool usesFeatures(const FittedModel &model) {
  return model.channels > mostChannelsToFactor && model.program.find("simulate.features");
}

/// Standard normal numbers, each from the stream of the trial that it belongs to.
std::vector<double> drawNormals(const cassmc_array &input, const Sizes &sizes,
                                std::span<Random> streams) {
  const Shape shape = shapeOf(input, sizes);
  const int64_t trialAxis =
      std::find(input.extents, input.extents + input.rank, -1 - CASSMC_TRIALS) - input.extents;
  if (trialAxis == input.rank)
    fail(Status::Bug, "the input {} has no axis of trials", input.name);
  const int64_t run = elementCount({shape.begin() + trialAxis + 1, shape.end()});

  std::vector<double> values(elementCount(shape));
  parallelFor(std::ssize(streams), [&](int64_t trial) {
    for (int64_t first = trial * run; first < std::ssize(values);
         first += std::ssize(streams) * run)
      std::generate_n(values.begin() + first, run, [&] { return streams[trial].normal(); });
  });
  return values;
}

void appendTo(std::vector<double> &values, const std::vector<double> &more) {
  values.insert(values.end(), more.begin(), more.end());
}

} // namespace

int64_t trialsPerDraw(int64_t bins, int64_t channels) {
  constexpr int64_t mostEntries = 1 << 23, mostTrials = 4096;
  return std::clamp<int64_t>(mostEntries / bins / channels, 1, mostTrials);
}

DrawnTrials drawTrials(const FittedModel &model, std::span<const double> steps,
                       std::span<Random> streams) {
  const cassmc_entry &entry =
      model.program.entry(usesFeatures(model) ? "simulate.features" : "simulate.exact");
  auto sizesFor = [&](int64_t trials) {
    return modelSizes(model.channels, std::ssize(steps), trials);
  };
  requireMemory(byteCount({2, std::ssize(streams), std::ssize(steps), model.channels}, 8),
                "drawing trials");
  HostCall::requireRoom(model, entry, sizesFor(1), "drawing one trial", "use shorter trials");

  DrawnTrials drawn;
  for (int64_t trials = std::ssize(streams); !streams.empty(); streams = streams.subspan(trials)) {
    trials = std::min(trials, std::ssize(streams));
    while (trials > 1 && !HostCall::fits(model, entry, sizesFor(trials)))
      trials /= 2;
    HostCall call(model, entry, sizesFor(trials));
    for (const cassmc_array &input : argumentsOf(entry))
      if (std::string_view(input.name).starts_with("draws/"))
        call.set(input.name, drawNormals(input, sizesFor(trials), streams.first(trials)));
    call.set("steps", steps).run();
    appendTo(drawn.signal, call.get("signal"));
    appendTo(drawn.data, call.get("data"));
  }
  if (!allFinite(drawn.data))
    fail(Status::Numerical,
         "a trial drawn from {} is not finite; look for extreme parameters, or for a transition "
         "that grows without bound over {} bins",
         model.name, steps.size());
  return drawn;
}

void noteRandomFeatures(const FittedModel &model) {
  if (usesFeatures(model))
    note("With over {} channels, draws use random features: their means and covariances are exact, "
         "and they are nearly Gaussian.",
         mostChannelsToFactor);
}

} // namespace cassmc::runtime
