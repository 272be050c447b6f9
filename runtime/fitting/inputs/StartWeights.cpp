#include "runtime/fitting/inputs/StartWeights.h"

#include <algorithm>

namespace cassmc::runtime {

using Eigen::Index, Eigen::MatrixXd, Eigen::VectorXd;

/// Of standardised weights. It is as good as none, and keeps the systems regular.
constexpr double flatVariance = 1e4;

/// Regressors x targets.
static Eigen::Map<MatrixXd> weightsIn(Parameters &values, const Slot &slot) {
  Array &array = values.try_emplace(slot.name, Array::filled(slot.shape, 0)).first->second;
  return {array.values.data(), slot.shape[1], slot.shape[0]};
}

WeightStart::WeightStart(const Settings &settings, const ParameterLayout &layout,
                         const Recording &recording, std::span<const Segment> training,
                         std::span<const ChannelScale> scales)
    : settings(settings), layout(layout), recording(recording), moments(recording.design, training),
      regression(
          recording, training, scales, settings.logRates,
          [&](const Segment &piece) { return columnsOver(recording.design, piece); }, moments.means,
          moments.scatter),
      variances(VectorXd::Constant(moments.means.size(), flatVariance)) {
  std::vector<ranks::Share> learned;
  for (size_t index = 0; index < settings.inputs.size(); ++index) {
    const InputSettings &input = settings.inputs[index];
    const ranks::Share own = recording.design.places[index];
    places.push_back({own.first + (input.drivesChannels() ? 0 : moments.ofChannels), own.count});
    if (!input.isFlat)
      variances.segment(learned.emplace_back(places.back()).first, own.count)
          .setConstant(1 / static_cast<double>(own.count));
  }
  variances = regression.bestPrior(variances, learned);
  slopes = regression.weights(variances) * regression.units.asDiagonal();
}

std::optional<Recording> WeightStart::startChannels(Parameters &values) {
  const Slot *slot = layout.find("observations", CASSMC_START_REGRESSION);
  if (!slot)
    return std::nullopt;
  const Index count = moments.ofChannels;
  if (const Slot &prior = layout.at(slot->owner, CASSMC_START_REGRESSION_PRIOR);
      !values.contains(prior.name)) {
    const VectorXd precisions = (variances.head(count).array() < flatVariance)
                                    .select(variances.head(count).cwiseInverse(), 0);
    weightsIn(values, prior) =
        precisions.lazyProduct(regression.units.cwiseAbs2().cwiseInverse().transpose());
  }
  effects = slopes.topRows(count);
  if (!values.contains(slot->name)) {
    // A rate that rises by the share d has a log that rises by log(1 + d).
    const VectorXd peaks =
        (moments.largest.head(count).asDiagonal() * effects).colwise().norm().cwiseMax(1e-9);
    weightsIn(values, *slot) =
        settings.logRates ? effects * (peaks.array().log1p() / peaks.array()).matrix().asDiagonal()
                          : effects;
  }

  Recording rest{.name = recording.name,
                 .trials = recording.trials,
                 .bins = recording.bins,
                 .channels = recording.channels,
                 .values = {},
                 .binWidth = recording.binWidth,
                 .times = recording.times,
                 .sharded = recording.sharded};
  computeValues(rest, [this, count](int64_t trial, int64_t bin, int64_t first,
                                    std::span<double> row) {
    constexpr double leastGain = 0.3;
    const VectorXd centred =
        columnsOver(recording.design.regressors, {trial, bin, 1}) - moments.means.head(count);
    const BinValues own = recording.read(trial, bin, first, std::ssize(row));
    for (Index at = 0; at < std::ssize(row); ++at) {
      const double effect = effects.col(recording.held().first + first + at).dot(centred);
      row[at] = settings.logRates ? own[at] / std::max(1 + effect, leastGain) : own[at] - effect;
    }
  });
  return rest;
}

void WeightStart::finish(Parameters &values, const Parameters &known) const {
  const Slot *mean = layout.find(CASSMC_START_MEAN);
  for (const Slot &slot : layout.slots) {
    if (slot.start != CASSMC_START_REGRESSION)
      continue;
    if (!slot.perChannel()) {
      startDrives(values, known, slot);
    } else if (const Index count = moments.ofChannels; mean && !known.contains(mean->name)) {
      const MatrixXd weights = weightsIn(values, slot);
      auto means = VectorXd::Map(values.at(mean->name).values.data(), layout.channels);
      means -= weights.transpose() * VectorXd(moments.means.head(count));
      if (settings.logRates)
        means -=
            weights.cwiseProduct(MatrixXd(moments.scatter.topLeftCorner(count, count)) * weights)
                .colwise()
                .sum()
                .transpose() /
            (2 * moments.bins);
    }
  }
}

/// The factors take as much of the channels' regressions as their loadings can carry. What is left
/// of a factor then gets the variance 1.
void WeightStart::startDrives(Parameters &values, const Parameters &known, const Slot &slot) const {
  constexpr double leastOwnShare = 0.1, leastVariance = 0.05;
  const Index count = slot.shape[1], first = moments.ofChannels;
  const Slot &ofLoadings = layout.at(slot.owner, CASSMC_START_LOADINGS);
  if (!known.contains(slot.name)) {
    auto loadings = weightsIn(values, ofLoadings);
    const MatrixXd weighted =
        loadings * regression.information.cwiseQuotient(regression.units.cwiseAbs2()).asDiagonal();
    MatrixXd gram = weighted * MatrixXd(loadings.transpose());
    gram.diagonal().array() += 1e-3 * gram.diagonal().maxCoeff();
    MatrixXd weights =
        MatrixXd(slopes.bottomRows(count)) * MatrixXd(weighted.transpose() * pseudoInverse(gram));
    for (Index row = 0; row < count; ++row)
      weights.row(row) *= recording.design.driven[row] == slot.owner;
    const MatrixXd covariance = moments.scatter.bottomRightCorner(count, count) / moments.bins;
    const VectorXd driven = weights.cwiseProduct(covariance * weights).colwise().sum();
    const VectorXd own = known.contains(ofLoadings.name)
                             ? VectorXd::Ones(driven.size())
                             : VectorXd((1 - driven.array()).max(leastOwnShare).sqrt());
    loadings = own.asDiagonal() * loadings;
    weightsIn(values, slot) = weights * own.cwiseInverse().asDiagonal();
  }
  const Slot &prior = layout.at(slot.owner, CASSMC_START_REGRESSION_PRIOR);
  if (known.contains(prior.name))
    return;
  auto precisions = weightsIn(values, prior);
  // Spare factors would dilute it, so the factor that is driven most sets the prior.
  for (size_t index = 0; index < places.size(); ++index)
    if (const InputSettings &input = settings.inputs[index];
        input.owner == slot.owner && !input.isFlat) {
      const ranks::Share rows{places[index].first - first, places[index].count};
      const double most = weightsIn(values, slot)
                              .middleRows(rows.first, rows.count)
                              .colwise()
                              .squaredNorm()
                              .maxCoeff();
      precisions.middleRows(rows.first, rows.count)
          .setConstant(static_cast<double>(rows.count) / std::max(most, leastVariance));
    }
}

} // namespace cassmc::runtime
