#include "runtime/fitting/evaluate/Estimates.h"

#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Memory.h"
#include "runtime/base/Statistics.h"
#include "runtime/base/ThreadPool.h"
#include "runtime/base/Values.h"
#include "runtime/fitting/predict/ParameterError.h"
#include "runtime/recording/bin/Frames.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

Estimates noEstimates(const Recording &recording) {
  // One more for a copy with a fold hidden.
  const Shape shape{recording.trials, recording.bins, recording.channels};
  requireMemory(5 * byteCount(shape, sizeof(double)), "scoring " + recording.name);
  const std::vector<double> missing(elementCount(shape), NAN);
  return {missing, missing, missing, missing};
}

void estimateChannels(Estimates &estimates, const FittedModel &model, const Recording &recording,
                      Plan plan, std::span<const int64_t> channels) {
  inferPosteriors(model, recording, std::move(plan), [&](const Posterior &posterior) {
    const int64_t start =
        (posterior.segment.trial * recording.bins + posterior.segment.first) * recording.channels;
    const std::vector<double> added = parameterVariance(model, recording.design, posterior);
    parallelFor(posterior.segment.bins, [&](int64_t bin) {
      for (int64_t channel : channels) {
        const int64_t i = bin * recording.channels + channel;
        estimates.mean[start + i] = posterior.mean[i];
        estimates.variance[start + i] = posterior.variance[i];
        estimates.parameterVariance[start + i] = added[i];
        estimates.rate[start + i] =
            model.likelihood.rate(posterior.mean[i], posterior.variance[i]).estimate;
      }
    });
  });
}

/// Dealing spreads each fold over the recording, and leaves every channel its neighbours.
std::vector<std::vector<int64_t>> dealChannels(const Recording &recording,
                                               std::span<const Segment> segments, int64_t count) {
  const std::vector<Moments> moments = channelMoments(recording, segments);
  const int64_t observed =
      std::ranges::count_if(moments, [](const Moments &channel) { return channel.count > 0; });
  requireOthersToPredictFrom(recording, observed);
  std::vector<std::vector<int64_t>> folds(std::min(count, observed));
  for (int64_t channel = 0, dealt = 0; channel < recording.channels; ++channel) {
    folds[dealt % folds.size()].push_back(channel);
    dealt += moments[channel].count > 0;
  }
  return folds;
}

} // namespace

Posterior Estimates::of(const Recording &recording, const Segment &segment) const {
  const int64_t first = (segment.trial * recording.bins + segment.first) * recording.channels;
  const int64_t count = segment.bins * recording.channels;
  return {segment,
          std::span(mean).subspan(first, count),
          std::span(variance).subspan(first, count),
          {}};
}

Estimates estimate(const FittedModel &model, const Recording &recording,
                   std::span<const Segment> segments) {
  Estimates estimates = noEstimates(recording);
  Plan plan = planInference(model, recording, segments, Job::Smoother);
  note("{}", describePlan(plan, model.program));
  estimateChannels(estimates, model, recording, std::move(plan), allChannels(recording));
  return estimates;
}

Estimates estimateByFolds(const FittedModel &model, const Recording &recording,
                          std::span<const Segment> segments, int64_t folds) {
  Estimates estimates = noEstimates(recording);
  for (const std::vector<int64_t> &fold : dealChannels(recording, segments, folds)) {
    Recording others = recording;
    hideChannels(others, fold);
    Plan plan = planInference(model, others, segments, Job::Smoother);
    if (fold.front() == 0)
      note("{}", describePlan(plan, model.program));
    estimateChannels(estimates, model, others, std::move(plan), fold);
  }
  return estimates;
}

std::vector<int64_t> allChannels(const Recording &recording) {
  return indicesBelow(recording.channels);
}

std::vector<int64_t> channelsToScore(const Inputs &inputs) {
  return inputs.heldOut.empty() ? allChannels(inputs.recording) : inputs.heldOut;
}

void requireOthersToPredictFrom(const Recording &recording, int64_t observed) {
  if (observed < 2)
    fail(Status::Data,
         "{} has fewer than two observed channels, so none can be predicted from the others; "
         "compare the validation_loss of fits instead",
         recording.name);
}

} // namespace cassmc::runtime
