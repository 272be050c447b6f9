#include "runtime/fitting/validate/FoldModel.h"

#include "runtime/base/Memory.h"
#include "runtime/base/Statistics.h"
#include "runtime/base/ThreadPool.h"
#include "runtime/base/Values.h"
#include "runtime/engine/calls/Posterior.h"
#include "runtime/fitting/Learning.h"
#include "runtime/fitting/optimize/Train.h"
#include "runtime/fitting/predict/FittedModel.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

/// A copy of some segments of a recording.
struct Extract {
  /// Each becomes a trial or, if it `keepsOffsets`, stays in its own with all else missing.
  Extract(const Recording &raw, std::span<const Segment> segments, bool keepsOffsets)
      : recording{.name = raw.name,
                  .channels = raw.channels,
                  .values = {},
                  .binWidth = raw.binWidth,
                  .times = {},
                  .channelIds = raw.channelIds} {
    std::vector<Segment> starts;
    for (const Segment &segment : segments) {
      if (starts.empty() || starts.back().trial != segment.trial || !keepsOffsets)
        starts.push_back({segment.trial, keepsOffsets ? 0 : segment.first});
      places.push_back({std::ssize(starts) - 1, segment.first - starts.back().first, segment.bins});
      recording.bins = std::max(recording.bins, places.back().end());
    }
    recording.trials = std::ssize(starts);
    const Shape shape{recording.trials, recording.bins, raw.channels};
    requireMemory(byteCount(shape, sizeof(double)), "a fold of " + raw.name);
    recording.values.assign(elementCount(shape), NAN);
    parallelFor(std::ssize(segments), [&](int64_t index) {
      const Segment &from = segments[index], &to = places[index];
      for (int64_t bin = 0; bin < from.bins; ++bin)
        std::ranges::copy(raw.read(from.trial, from.first + bin),
                          recording.row(to.trial, to.first + bin).begin());
    });
    for (Segment &start : starts)
      start.bins = recording.bins;
    recording.design = raw.design.of(starts);
    if (!raw.times.empty())
      for (const Segment &start : starts)
        for (int64_t bin = start.first; bin < start.first + recording.bins; ++bin)
          recording.times.push_back(bin < raw.bins ? raw.times[start.trial * raw.bins + bin] : NAN);
  }

  Recording recording;
  std::vector<Segment> places; ///< Of the segments.
};

/// A trend, and a state that starts as stated, count from the start of a trial.
bool countsFromTrialStarts(const Program &program, bool hasTrend) {
  return hasTrend || program.settings().has(ComponentSettings::Kind::Explicit);
}

} // namespace

FoldFit fitFold(const Inputs &known, const Recording &raw, const Fold &fold, int64_t epochs,
                uint64_t seed, Device &device, const Program &program) {
  const bool keepsOffsets = countsFromTrialStarts(program, program.settings().hasTrend);
  Inputs inputs{Extract(raw, fold.training, keepsOffsets).recording, known.layout, known.parameters,
                "a fold's fit"};
  inputs.counts = known.counts;
  inputs.preprocessing = known.preprocessing;
  OddChannels odd = findOddChannels(inputs.recording);
  inputs.unobservedChannels = odd.unobserved;

  TrainingSettings settings = program.settings().training;
  settings.epochs = epochs;
  prepareToTrain(inputs, epochs, device, program);
  Supervisor unsupervised;
  Snapshot trained =
      train(device, program, inputs.recording, settings,
            {inputs.parameters, static_cast<int64_t>(seed), {}, std::move(odd.copies), false},
            unsupervised);
  const History &history = trained.checkpoint.history;
  if (history.brokeDown)
    fail(Status::Numerical,
         "training on a fold of {} broke down after epoch {}; lower learning_rate, or compile the "
         "model with --precision f64",
         raw.name, history.epochs());
  fillUnseenChannels(trained.parameters, inputs);
  adoptParameters(inputs, std::move(trained.parameters), program);
  const Dimension dimension =
      findDimension({device, program, inputs.layout, inputs.parameters, inputs.fitFile},
                    inputs.recording, static_cast<double>(binsIn(fold.training)));
  inputs.recording = {};
  return {std::move(inputs), history, dimension};
}

Rates predictFold(const Inputs &fitted, const Recording &raw, const Fold &fold, Device &device,
                  const Program &program) {
  // What this leaves is far below any standard error.
  constexpr double tolerance = 1e-8;
  Extract test(raw, fold.test, countsFromTrialStarts(program, fitted.layout.trendBins > 1));
  std::vector<int64_t> hidden = fitted.unobservedChannels;
  for (int64_t channel = 0; channel < raw.channels; ++channel)
    if (!std::ranges::binary_search(fold.heldIn, channel))
      hidden.push_back(channel);
  hideChannels(test.recording, hidden);
  preprocess(test.recording, fitted.preprocessing);

  std::vector<Segment> trials;
  std::vector<int64_t> firstRows{0};
  for (const Segment &place : test.places) {
    trials.push_back({place.trial, 0, place.end()});
    firstRows.push_back(firstRows.back() + place.bins);
  }
  const int64_t width = std::ssize(fold.heldOut);
  Rates rates(firstRows.back() * width);
  const FittedModel model(device, program, fitted);
  inferPosteriors(
      model, test.recording, planInference(model, test.recording, trials, Job::Smoother),
      [&](const Posterior &posterior) {
        const auto [trial, first, bins] = posterior.segment;
        const int64_t start = test.places[trial].first;
        for (int64_t bin = std::max(first, start); bin < first + bins; ++bin)
          for (int64_t at = (firstRows[trial] + bin - start) * width;
               int64_t channel : fold.heldOut) {
            const int64_t entry = (bin - first) * raw.channels + channel;
            rates[at++] =
                model.likelihood.rate(posterior.mean[entry], posterior.variance[entry]).estimate;
          }
      },
      tolerance);
  return rates;
}

} // namespace cassmc::runtime
