#include "runtime/fitting/predict/ParameterError.h"

#include "runtime/base/Covariance.h"
#include "runtime/base/Statistics.h"
#include "runtime/base/ThreadPool.h"
#include "runtime/engine/calls/Drive.h"
#include "runtime/fitting/predict/Latents.h"

#include <algorithm>
#include <numeric>

namespace cassmc::runtime {
namespace {

/// How many numbers of its own a channel learns for its signal, its mean among them.
int64_t freeParameters(const FittedModel &model) {
  int64_t count = 0;
  for (const Slot &slot : model.parameters.layout().slots) {
    const bool shapesSignal =
        slot.scale != CASSMC_SCALE_NOISE && slot.scale != CASSMC_SCALE_CORRELATION &&
        slot.scale != CASSMC_SCALE_UNCERTAINTY && slot.scale != CASSMC_SCALE_WEIGHT &&
        slot.start != CASSMC_START_DISPERSION;
    const bool tied = slot.start == CASSMC_START_POSITIONS &&
                      model.parameters.layout().find(slot.owner, CASSMC_START_LABELS);
    if (slot.perChannel() && slot.isReal && shapesSignal && !tied && !slot.isFixed)
      count += slot.size() / model.channels;
  }
  return count;
}

Array informationOf(const FittedModel &model, const Recording &recording, double share) {
  Array information{{model.channels}, {}};
  for (int64_t at = 0; const Moments &channel : channelMoments(recording, wholeTrials(recording)))
    information.values.push_back(share * static_cast<double>(channel.count) *
                                 model.likelihood.information(at++, channel.mean));
  return information;
}

/// Without a pass of the smoother, whose shared actions are quadratic in the channels. Only the
/// signal's variance is kept, and not its directions.
Evidence evidenceOfMeans(const FittedModel &model, const Recording &recording, double share) {
  Evidence evidence{informationOf(model, recording, share),
                    {{model.channels}, {}},
                    Array::filled({model.channels, 1}, 0),
                    Array::filled({1}, 0)};
  for (const Moments &channel : channelMoments(recording, wholeTrials(recording))) {
    evidence.centre.values.push_back(channel.mean);
    evidence.variances.values.front() += channel.variance;
  }
  return evidence;
}

/// Each channel is a regression on the signal's axes. These are the errors of its level and slopes.
class Regressions {
public:
  Regressions(const FittedModel &model, const Evidence &evidence)
      : evidence(evidence), channels(model.channels), count(std::ssize(evidence.variances.values)),
        spread(std::accumulate(evidence.variances.values.begin(), evidence.variances.values.end(),
                               0.0) /
               static_cast<double>(channels)),
        tilt(model.program.settings().logRates ? 1 : 0),
        isIdle(model.program.settings().components.front().isIdle) {}

  /// Hands over each entry of `mean`, with its bin's distances from where that channel is centred.
  template <typename Function>
  void forEachEntry(std::span<const double> mean, Function function) const {
    parallelFor(std::ssize(mean) / channels, [&](int64_t bin) {
      std::vector<double> along(count), offsets(count);
      for (int64_t channel = 0; channel < channels; ++channel)
        for (int64_t axis = 0; axis < count; ++axis)
          along[axis] += evidence.axes.values[channel * count + axis] *
                         (mean[bin * channels + channel] - evidence.centre.values[channel]);
      for (int64_t channel = 0; channel < channels; ++channel) {
        for (int64_t axis = 0; axis < count; ++axis)
          offsets[axis] = along[axis] - centreOf(channel, axis);
        function(bin * channels + channel, channel, std::span<const double>(offsets));
      }
    });
  }

  double variance(int64_t channel, std::span<const double> offsets) const {
    double sum = 0;
    for (int64_t row = 0; row < count; ++row)
      sum += offsets[row] *
             (hasOwn() ? std::inner_product(
                             offsets.begin(), offsets.end(),
                             &evidence.ownErrors.values[(channel * count + row) * count], 0.0)
                       : offsets[row] * slopeVariance(channel, row));
    return levelVariance(channel) + std::max(sum, 0.0);
  }

  /// For each channel, the errors of its slopes and then of its level.
  std::vector<std::vector<double>> draw(Random &random) const {
    std::vector errors(channels, std::vector<double>(count + 1));
    for (int64_t channel = 0; channel < channels; ++channel) {
      std::vector<double> &own = errors[channel];
      std::ranges::generate(own, [&] { return random.normal(); });
      own.back() *= std::sqrt(levelVariance(channel));
      std::vector<double> root;
      if (hasOwn()) {
        const auto first = evidence.ownErrors.values.begin() + channel * count * count;
        root = lowerFactor({{count, count}, std::vector(first, first + count * count)});
      }
      for (int64_t row = count; row-- > 0;)
        own[row] = hasOwn() ? std::inner_product(own.begin(), own.begin() + row + 1,
                                                 &root[row * count], 0.0)
                            : own[row] * std::sqrt(slopeVariance(channel, row));
    }
    return errors;
  }

private:
  bool hasOwn() const { return !evidence.ownErrors.values.empty(); }

  /// Counts say most where the rate is high, so that is where their regression is centred.
  double centreOf(int64_t channel, int64_t axis) const {
    const int64_t at = channel * count + axis;
    return hasOwn() ? evidence.ownCentres.values[at]
                    : tilt * evidence.variances.values[axis] * evidence.axes.values[at];
  }

  /// A channel that was hardly seen is as unsure of its mean as the signal is variable.
  double levelVariance(int64_t channel) const {
    const double information = evidence.information.values[channel];
    // Inputs alone give no such measure.
    return spread == 0 && information > 0 && isIdle ? 1 / information
                                                    : spread / (information * spread + 1);
  }

  double slopeVariance(int64_t channel, int64_t axis) const {
    return 1 / (evidence.information.values[channel] * evidence.variances.values[axis] +
                static_cast<double>(channels));
  }

  const Evidence &evidence;
  int64_t channels, count;
  double spread, tilt;
  bool isIdle;
};

/// [1, bins, R]: a piece's regressors along the evidence's axes, and perhaps their squares.
Array whitenedRegressors(const Evidence &evidence, const Design &design, const Segment &piece,
                         bool squared) {
  Array whitened{{1, piece.bins, evidence.regressorAxes.shape[0]},
                 driveOf(evidence.regressorAxes, design.regressors, piece)};
  for (double &value : whitened.values)
    value *= squared ? value : 1;
  return whitened;
}

} // namespace

std::vector<Segment> someTrials(const FittedModel &model, const Recording &recording,
                                int64_t enoughBins) {
  constexpr int64_t mostEntries = 50'000'000, longestPiece = 256;
  const int64_t wanted = std::clamp<int64_t>(mostEntries / recording.channels, 100, enoughBins);
  std::vector<Segment> all = wholeTrials(recording);
  if (recording.bins > 2 * wanted)
    all = cutIntoPieces(all, wanted / 4);
  // Pieces share their covariances, and a gap makes only its own dearer.
  const Settings &settings = model.program.settings();
  if (!settings.logRates && forgets(settings, model.parameters.layout()))
    all = cutIntoPieces(all, longestPiece);
  const int64_t bins = binsIn(all);
  std::vector<Segment> some;
  for (size_t index = 0; index < all.size(); index += std::max<int64_t>(bins / wanted, 1))
    some.push_back(all[index]);
  return some;
}

std::optional<Evidence> weighEvidence(const FittedModel &model, const Recording &recording,
                                      double share) {
  // A channel's own process takes up the error of its loadings.
  if (const Settings &settings = model.program.settings();
      settings.trainsOnPatches || model.parameters.layout().hasOwnTimes())
    return settings.zeroMean ? std::nullopt
                             : std::optional(evidenceOfMeans(model, recording, share));
  const int64_t free = freeParameters(model);
  if (free == 0 && recording.design.regressors.rank() == 0)
    return std::nullopt;
  const std::vector<Segment> trials = someTrials(model, recording, /*enoughBins=*/3000);
  Latents latents(model, recording, trials, 0);
  std::vector<double> centre(model.channels);
  double bins = 0;
  Plan plan = planInference(model, recording, trials, Job::Smoother);
  auto add = [&](const Posterior &posterior) {
    latents.add(posterior);
    const std::vector<double> mean =
        withoutDrive(model, recording.design, posterior.segment, posterior.mean);
    for (size_t first = 0; first < mean.size(); first += centre.size(), ++bins)
      std::ranges::transform(centre, std::span(mean).subspan(first), centre.begin(), std::plus());
  };
  inferPosteriors(model, recording, std::move(plan), add, /*tolerance=*/1e-5);
  for (double &value : centre)
    value /= bins;

  const Array all = latents.chooseAxes();
  const int64_t width = latents.count(), kept = std::clamp<int64_t>(free - 1, 1, width);
  Array axes{{model.channels, kept}, {}}, variances = Array::filled({kept}, 0);
  for (auto row = all.values.begin(); row != all.values.end(); row += width)
    axes.values.insert(axes.values.end(), row, row + kept);
  std::vector<double> means(kept);
  latents.forEachPiece([&](const Segment &piece, std::span<const double> coordinates) {
    for (int64_t bin = 0; bin < piece.bins; ++bin)
      for (int64_t axis = 0; axis < kept; ++axis) {
        const double value = coordinates[bin * width + axis];
        means[axis] += value / bins;
        variances.values[axis] += value * value / bins;
      }
  });
  for (int64_t axis = 0; axis < kept; ++axis)
    variances.values[axis] = std::max(variances.values[axis] - means[axis] * means[axis], 0.0);
  return Evidence{informationOf(model, recording, share),
                  {{model.channels}, std::move(centre)},
                  std::move(axes),
                  std::move(variances)};
}

std::vector<double> parameterVariance(const FittedModel &model, const Design &design,
                                      const Posterior &posterior) {
  std::vector<double> result(posterior.mean.size());
  if (!model.evidence)
    return result;
  const Segment &piece = posterior.segment;
  if (const Array &errors = model.evidence->regressorErrors; errors.rank() > 0)
    result = driveOf(errors, whitenedRegressors(*model.evidence, design, piece, /*squared=*/true),
                     {0, 0, piece.bins});
  const Regressions regressions(model, *model.evidence);
  regressions.forEachEntry(withoutDrive(model, design, piece, posterior.mean),
                           [&](int64_t entry, int64_t channel, std::span<const double> offsets) {
                             result[entry] += regressions.variance(channel, offsets);
                           });
  return result;
}

void addParameterError(const FittedModel &model, const Design &design, const Posterior &posterior,
                       Random random, std::span<double> signal) {
  if (!model.evidence)
    return;
  const Regressions regressions(model, *model.evidence);
  const std::vector<std::vector<double>> errors = regressions.draw(random);
  const Segment &piece = posterior.segment;
  if (Array drawn = model.evidence->regressorErrors; drawn.rank() > 0) {
    for (double &variance : drawn.values)
      variance = std::sqrt(variance) * random.normal();
    std::ranges::transform(
        signal,
        driveOf(drawn, whitenedRegressors(*model.evidence, design, piece, /*squared=*/false),
                {0, 0, piece.bins}),
        signal.begin(), std::plus());
  }
  regressions.forEachEntry(withoutDrive(model, design, piece, posterior.mean),
                           [&](int64_t entry, int64_t channel, std::span<const double> offsets) {
                             signal[entry] += std::inner_product(offsets.begin(), offsets.end(),
                                                                 errors[channel].begin(),
                                                                 errors[channel].back());
                           });
}

} // namespace cassmc::runtime
