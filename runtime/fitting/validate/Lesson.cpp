#include "runtime/fitting/validate/Lesson.h"

#include <cmath>

namespace cassmc::runtime {

Lesson::Lesson(const Recording &recording, const Fold &fold, bool counts)
    : fold(fold), counts(counts), means(recording.channels), units(recording.channels) {
  auto forEachBin = [&](std::span<const Segment> segments, auto visit) {
    forEachRun(segments, [&](const Segment &segment, int64_t first) {
      for (int64_t bin = 0; bin < segment.bins; ++bin)
        visit(recording.read(segment.trial, segment.first + bin), first + bin);
    });
  };
  std::vector<double> entries(recording.channels);
  double size = 0;
  forEachBin(fold.training, [&](const BinValues &values, int64_t) {
    for (size_t channel = 0; channel < values.size(); ++channel) {
      const bool exists = !std::isnan(values[channel]);
      means[channel] += exists ? values[channel] : 0;
      entries[channel] += exists ? 1 : 0;
    }
  });
  // A silent channel gets half a spike, or its first would be infinitely unlikely.
  for (size_t channel = 0; channel < means.size(); ++channel)
    means[channel] =
        (counts ? std::max(means[channel], 0.5) : means[channel]) / std::max(entries[channel], 1.0);
  for (int64_t channel : fold.heldIn)
    typical += means[channel] / static_cast<double>(fold.heldIn.size());
  if (!counts)
    forEachBin(fold.training, [&](const BinValues &values, int64_t) {
      for (size_t channel = 0; channel < values.size(); ++channel)
        size = std::max(size, std::abs(values[channel] - means[channel]));
    });
  for (size_t channel = 0; channel < means.size(); ++channel)
    units[channel] = counts ? std::sqrt(means[channel]) : size > 0 ? size : 1;
  // Otherwise the few spikes of the quietest channels would pass for principal components.
  for (int64_t channel : fold.heldIn)
    units[channel] = counts ? std::sqrt(means[channel] + typical) : units[channel];

  auto take = [&](std::span<const Segment> segments, std::span<const int64_t> channels,
                  Eigen::Ref<BinRows> rows) {
    forEachBin(segments, [&](const BinValues &values, int64_t row) {
      for (Eigen::Index column = 0; int64_t channel : channels)
        rows(row, column++) =
            static_cast<float>((values[channel] - means[channel]) / units[channel]);
    });
  };
  targets.resize(binsIn(fold.training), std::ssize(fold.heldOut));
  inputs.resize(targets.rows() + binsIn(fold.test), std::ssize(fold.heldIn));
  take(fold.training, fold.heldOut, targets);
  take(fold.training, fold.heldIn, inputs.topRows(trainingBins()));
  take(fold.test, fold.heldIn, inputs.bottomRows(testBins()));
  isTarget = (!targets.array().isNaN()).cast<float>();
  for (BinRows *rows : {&inputs, &targets})
    for (float &value : std::span(rows->data(), rows->size()))
      value = std::isnan(value) ? 0 : value;
}

Rates Lesson::toRates(const BinRows &deviations) const {
  // A linear prediction of counts may be negative. This bends it smoothly, and keeps the mean rate.
  auto positive = [](double ratio) {
    constexpr double bend = 0.1;
    return (ratio + std::sqrt(ratio * ratio + bend)) / (1 + std::sqrt(1 + bend));
  };
  Rates rates;
  rates.reserve(deviations.size());
  for (Eigen::Index row = 0; row < deviations.rows(); ++row)
    for (Eigen::Index column = 0; int64_t channel : fold.heldOut) {
      const double mean = means[channel],
                   linear = mean + units[channel] * deviations(row, column++);
      rates.push_back(counts ? mean * positive(linear / mean) : linear);
    }
  return rates;
}

// Four passes of an exponential average, each of which adds the variance keep / (1 − keep)².
void blur(Eigen::Ref<BinRows> rows, double width) {
  if (width <= 0)
    return;
  const double inverse = 2 / (width * width);
  const auto keep = static_cast<float>(1 + inverse - std::sqrt(inverse * (2 + inverse)));
  for (int round = 0; round < 2; ++round) {
    rows.row(0) *= 1 - keep;
    for (Eigen::Index row = 1; row < rows.rows(); ++row)
      rows.row(row) = (1 - keep) * rows.row(row) + keep * rows.row(row - 1);
    rows.row(rows.rows() - 1) *= 1 - keep;
    for (Eigen::Index row = rows.rows() - 2; row >= 0; --row)
      rows.row(row) = (1 - keep) * rows.row(row) + keep * rows.row(row + 1);
  }
}

} // namespace cassmc::runtime
