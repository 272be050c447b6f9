// Matheron's rule: the smoother's error on a trial drawn from the model is a draw of its error on
// the real one.
#include "runtime/fitting/predict/Samples.h"

#include "runtime/engine/calls/Conditions.h"
#include "runtime/engine/calls/HostCall.h"
#include "runtime/engine/calls/Posterior.h"
#include "runtime/fitting/predict/Simulator.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

/// The signal less its estimate, [trials, bins, channels], in one drawn trial for each stream.
std::vector<double> drawErrors(const FittedModel &model, const Recording &recording,
                               const Segment &like, const Design &design,
                               std::span<const double> steps, std::span<Random> streams) {
  DrawnTrials drawn = drawTrials(model, steps, design, streams);
  const Recording data = recordedLike(recording, like, design, std::move(drawn.data));
  std::vector<Segment> segments(data.trials);
  for (int64_t trial = 0; trial < data.trials; ++trial)
    segments[trial] = {trial, 0, data.bins};
  inferPosteriors(model, data, planInference(model, data, segments, Job::Smoother),
                  [&](const Posterior &posterior) {
                    const Segment &piece = posterior.segment;
                    auto signal = drawn.signal.begin() +
                                  (piece.trial * data.bins + piece.first) * data.channels;
                    std::transform(signal, signal + std::ssize(posterior.mean),
                                   posterior.mean.begin(), signal, std::minus());
                  });
  return std::move(drawn.signal);
}

/// For counts the entry applies the rule itself, to the Gaussian sites that stand for them.
void drawFromSites(const FittedModel &model, const Recording &recording,
                   std::span<const Segment> segments, int64_t count, uint64_t seed,
                   const std::function<void(const Sample &)> &consume) {
  Plan plan = planInference(model, recording, segments, Job::Sample);
  forEachCall(model, recording, std::move(plan), inferenceTolerance, [&](const Trials &trials) {
    const Buffer output(model.device, static_cast<int64_t>(bytesOf(
                                          argumentOf(trials.entry, "signal"), trials.sizes)));
    for (int64_t index = 0; index < count; ++index) {
      std::vector<Random> streams;
      streams.reserve(trials.windows.size());
      for (const Window &window : trials.windows)
        streams.emplace_back(seed, Random::Stream::Samples,
                             index * recording.trials + window.run.trial);
      Call call = trials.prepare();
      std::vector<Buffer> draws;
      for (const cassmc_array &input : argumentsOf(trials.entry))
        if (std::string_view(input.name).starts_with("draws/"))
          call.bind(input.name, draws.emplace_back(store(
                                    model.device, drawNormals(input, trials.sizes, streams))));
      call.bind("signal", output).run();
      const std::vector<double> signals = fetch(model.device, output);
      if (!allFinite(signals))
        failOnBreakdown("a sample", recording.name, model.name);
      const size_t entries = signals.size() / trials.windows.size();
      for (size_t row = 0; row < trials.windows.size(); ++row)
        consume(
            {index, trials.windows[row].run, std::span(signals).subspan(row * entries, entries)});
    }
  });
}

} // namespace

void drawSamples(const FittedModel &model, const Recording &recording,
                 std::span<const Segment> segments, std::span<const double> means, int64_t count,
                 uint64_t seed, const std::function<void(const Sample &)> &consume) {
  if (model.program.settings().logRates)
    return drawFromSites(model, recording, segments, count, seed, consume);
  noteRandomFeatures(model);
  Design design = recording.design;
  design.assignment = assignmentFor(model, recording, segments);
  for (const Group &group : groupSegments(recording, segments, design.assignment.get())) {
    const int64_t members = std::ssize(group.members), total = members * count;
    const int64_t entries = group.sampling.bins() * recording.channels;
    const int64_t batch = trialsPerDraw(group.sampling.bins(), recording.channels);
    auto segmentOf = [&](int64_t draw) { return segments[group.members[draw % members]]; };

    for (int64_t first = 0; first < total; first += batch) {
      const int64_t last = std::min(first + batch, total);
      std::vector<Random> streams;
      std::vector<Segment> alike;
      for (int64_t draw = first; draw < last; ++draw)
        streams.emplace_back(seed, Random::Stream::Samples,
                             draw / members * recording.trials +
                                 alike.emplace_back(segmentOf(draw)).trial);
      std::vector<double> errors = drawErrors(model, recording, segmentOf(0), design.of(alike),
                                              group.sampling.steps, streams);

      for (int64_t draw = first; draw < last; ++draw) {
        const Segment segment = segmentOf(draw);
        const std::span signal = std::span(errors).subspan((draw - first) * entries, entries);
        std::ranges::transform(signal,
                               means.subspan(segment.trial * recording.bins * recording.channels),
                               signal.begin(), std::plus());
        consume({draw / members, segment, signal});
      }
    }
  }
}

} // namespace cassmc::runtime
