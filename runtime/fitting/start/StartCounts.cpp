#include "runtime/fitting/start/Starter.h"

#include <cmath>

namespace cassmc::runtime {
namespace {

/// The mean square of each column of an array with a row for each channel. A channel weighs as much
/// as it fires, since the rows of quiet ones are mostly noise.
std::vector<double> typicalSquares(const Starter &start, const Array &array) {
  const size_t columns = array.values.size() / start.units.size();
  std::vector<double> squares(columns);
  double total = 0;
  for (const ChannelScale &unit : start.units)
    total += totalCount(unit);
  for (size_t i = 0; i < array.values.size(); ++i)
    squares[i % columns] +=
        totalCount(start.units[i / columns]) / total * array.values[i] * array.values[i];
  return squares;
}

/// A rate whose variance is v times its squared mean has a log whose variance is log(1 + v).
void toLogNormal(std::span<double> row) {
  double variance = 0;
  for (double value : row)
    variance += value * value;
  for (double &value : row)
    value *= variance > 0 ? std::sqrt(std::log1p(variance) / variance) : 0;
}

void temperLoadings(const Starter &start, Array &loadings) {
  const std::vector<double> priors = typicalSquares(start, loadings);
  for (size_t channel = 0; channel < start.units.size(); ++channel) {
    const std::span row =
        std::span(loadings.values).subspan(channel * priors.size(), priors.size());
    for (size_t column = 0; column < row.size(); ++column) {
      const double evidence = totalCount(start.units[channel]) * priors[column];
      row[column] *= evidence / (1 + evidence);
    }
    if (!start.survey.takesLogarithms())
      toLogNormal(row);
  }
}

void temperScales(const Starter &start, const Slot &slot, Array &scales) {
  constexpr double countsOfTheTypical = 20;
  const double typical = slot.perChannel() ? typicalSquares(start, scales).front() : 0;
  for (size_t channel = 0; channel < scales.values.size(); ++channel) {
    double &scale = scales.values[channel];
    const double counts = totalCount(start.units[channel]);
    if (slot.perChannel())
      scale = std::sqrt((counts * scale * scale + countsOfTheTypical * typical) /
                        (counts + countsOfTheTypical));
    if (!start.survey.takesLogarithms())
      toLogNormal({&scale, 1});
  }
}

void startSpreads(Starter &start, const Slot &loadings) {
  const double floor =
      start
          .settle(loadings.owner, CASSMC_START_TYPICAL_ERROR,
                  [&](const Slot &slot) {
                    Array value = start.forChannels(
                        slot, [&](int64_t i) { return totalCount(start.units[i]); });
                    value.values.front() =
                        std::sqrt((start.settings.hasConditions ? 5 : 3) / value.values.front());
                    return value;
                  })
          ->values.front();
  start.settle(loadings.owner, CASSMC_START_LOADING_ERROR, [&](const Slot &slot) {
    Array spreads = Array::filled(slot.shape, 0);
    if (loadings.isFixed)
      return spreads;
    const std::vector<double> priors = typicalSquares(start, start.values.at(loadings.name));
    for (size_t i = 0; i < spreads.values.size(); ++i) {
      if (!loadings.moves(static_cast<int64_t>(i)))
        continue;
      const double prior = std::max(priors[i % priors.size()], floor * floor);
      spreads.values[i] =
          std::sqrt(prior / (1 + prior * totalCount(start.units[i / priors.size()])));
    }
    return spreads;
  });
}

} // namespace

void startCounts(Starter &start, const Parameters &known) {
  // Its value takes generated code, so the caller puts that in.
  start.settle("observations", CASSMC_START_DISPERSION,
               [](const Slot &slot) { return Array::filled(slot.shape, 1); });
  std::vector<double> variances(start.units.size());
  for (const Slot &slot : start.layout.slots) {
    // What was found after long averaging is slow.
    if (slot.start == CASSMC_START_TIMESCALE && !known.contains(slot.name))
      for (double &lengthscale : start.values.at(slot.name).values)
        lengthscale *= std::max(start.survey.averaging(), 1.0);
    if (slot.start != CASSMC_START_LOADINGS && slot.start != CASSMC_START_AMPLITUDE)
      continue;
    Array &array = start.values.at(slot.name);
    if (!known.contains(slot.name) && slot.start == CASSMC_START_AMPLITUDE)
      temperScales(start, slot, array);
    else if (!known.contains(slot.name))
      temperLoadings(start, array);
    if (slot.start == CASSMC_START_LOADINGS)
      startSpreads(start, slot);
    const size_t columns = slot.start == CASSMC_START_LOADINGS ? slot.shape[1] : 1;
    for (size_t i = 0; i < variances.size() * columns; ++i)
      variances[i / columns] += std::pow(array.values[i % array.values.size()], 2);
  }
  // The mean of a log-normal rate lies above the exponential of its log's mean.
  if (const Slot *mean = start.layout.find("observations", CASSMC_START_MEAN);
      mean && !known.contains(mean->name))
    for (size_t channel = 0; channel < variances.size(); ++channel)
      start.values.at(mean->name).values[channel] -= variances[channel] / 2;
}

} // namespace cassmc::runtime
