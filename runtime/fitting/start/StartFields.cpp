#include "runtime/base/PointTree.h"
#include "runtime/base/Statistics.h"
#include "runtime/fitting/start/KMeans.h"
#include "runtime/fitting/start/Starter.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

/// The root-mean-square distance of the positions from their centre.
double spreadOf(const Array &positions) {
  const size_t dimensions = positions.shape[1];
  const auto count = static_cast<double>(positions.shape[0]);
  std::vector<double> centre(dimensions);
  double variance = 0;
  for (size_t i = 0; i < positions.values.size(); ++i) {
    const double offset = positions.values[i] - positions.values[i % dimensions];
    centre[i % dimensions] += offset / count;
    variance += offset * offset / count;
  }
  variance -= std::inner_product(centre.begin(), centre.end(), centre.begin(), 0.0);
  return std::sqrt(std::max(variance, 0.0));
}

/// That of a typical patch, which can tell nothing of far longer lengthscales.
double spreadOfPatches(const Array &positions) {
  constexpr int64_t patchSize = 64;
  const int64_t dimensions = positions.shape[1];
  std::vector<int64_t> all(positions.shape[0]);
  std::iota(all.begin(), all.end(), 0);
  std::vector<double> spreads;
  for (const PointTree tree(positions, std::move(all), patchSize);
       std::span<const int64_t> patch : tree.patches()) {
    Array own{{std::ssize(patch), dimensions}, {}};
    for (int64_t channel : patch)
      std::copy_n(&positions.values[channel * dimensions], dimensions,
                  std::back_inserter(own.values));
    if (const double spread = spreadOf(own); spread > 0)
      spreads.push_back(spread);
  }
  return spreads.empty() ? spreadOf(positions) : median(std::move(spreads));
}

/// A field's first guess at its lengthscale.
double reachOf(const Starter &start, const Slot &positions) {
  auto known = start.values.find(positions.name);
  if (known == start.values.end())
    return 1;
  const double spread =
      start.settings.trainsOnPatches ? spreadOfPatches(known->second) : spreadOf(known->second);
  return spread > 0 ? spread : 1;
}

Array timesLengthscale(Array points, const Array &lengthscale) {
  for (size_t i = 0; i < points.values.size(); ++i)
    points.values[i] *= lengthscale.values[i % lengthscale.values.size()];
  return points;
}

/// In lengthscales. On the unit sphere, each kernel follows the cosine that the loadings of two
/// channels imply.
Array choosePositions(Starter &start, const Slot &slot) {
  const Slot *labelSlot = start.layout.find(slot.owner, CASSMC_START_LABELS);
  const Array *labels = labelSlot ? &start.values.at(labelSlot->name) : nullptr;
  const int64_t dimensions = slot.shape[1];
  if (start.survey.usesPca()) {
    Array points = start.survey.directions(dimensions);
    if (labels)
      averageOverLabels(points, *labels);
    return points;
  }
  // Channels that start a lengthscale or more apart are slow to find each other.
  const double deviation = 0.5 / std::sqrt(dimensions);
  std::vector<double> draws((labels ? CASSMC_MOST_LABELS : slot.shape[0]) * dimensions);
  std::ranges::generate(draws, [&] { return deviation * start.random.normal(); });
  Array points = Array::filled(slot.shape, 0);
  for (int64_t channel = 0; channel < slot.shape[0]; ++channel) {
    const auto row = labels ? static_cast<int64_t>(labels->values[channel]) : channel;
    std::copy_n(&draws[row * dimensions], dimensions, &points.values[channel * dimensions]);
  }
  return points;
}

/// In lengthscales: the centres of clusters of the positions. Spare points lie near a channel.
Array chooseInducingPoints(Starter &start, const Slot &slot) {
  const Array positions = scaledPositions(start.values, start.layout,
                                          &start.layout.at(slot.owner, CASSMC_START_POSITIONS));
  const int64_t channels = positions.shape[0], count = slot.shape[0], dimensions = slot.shape[1];
  Array points = clusterCentres(positions, kMeans(positions, count, start.random), count);
  constexpr double scatter = 0.3;
  for (int64_t i = channels * dimensions; i < count * dimensions; ++i)
    points.values[i] =
        positions.values[i % (channels * dimensions)] + scatter * start.random.normal();
  return points;
}

void startSpace(Starter &start, const std::string &field) {
  const Slot *positions = start.layout.find(field, CASSMC_START_POSITIONS);
  start.settle(field, CASSMC_START_AMPLITUDE, [&](const Slot &slot) {
    Array scale = start.forChannels(slot, [&](int64_t i) {
      const Survey::Shares shares = start.survey.shares(i);
      return start.variance(i) * (positions ? shares.correlated : shares.own);
    });
    for (double &value : scale.values)
      value = std::sqrt(value);
    return scale;
  });
  if (!positions)
    return;

  const Array &lengthscale = *start.settle(field, CASSMC_START_SPREAD, [&](const Slot &slot) {
    return Array::filled(slot.shape, reachOf(start, *positions));
  });
  start.settle(field, CASSMC_START_POSITIONS, [&](const Slot &slot) {
    return timesLengthscale(choosePositions(start, slot), lengthscale);
  });
  start.settle(field, CASSMC_START_CENTRES, [&](const Slot &slot) {
    return timesLengthscale(chooseInducingPoints(start, slot), lengthscale);
  });
}

/// In bins: that of the strongest rhythm which suits an entry, and which nothing else has yet.
std::optional<double> unclaimedPeriod(Starter &start, const Slot &slot,
                                      std::vector<double> claimed) {
  const int64_t entry = std::ssize(claimed);
  for (const Slot &other : start.layout.slots)
    if (other.start == CASSMC_START_PERIOD && start.values.contains(other.name))
      std::ranges::copy(start.values.at(other.name).values, std::back_inserter(claimed));
  for (const Rhythm &rhythm : start.survey.rhythms()) {
    auto isNear = [&](double period) {
      return std::abs(std::log(period / start.survey.binWidth() / rhythm.period)) < 0.2;
    };
    if (std::ranges::none_of(claimed, isNear) &&
        distanceFromAllowed(start, slot, entry, rhythm.period) == 0)
      return rhythm.period;
  }
  return std::nullopt;
}

} // namespace

void startTimes(Starter &start, int64_t component) {
  const std::string &owner = start.settings.components[component].name;
  auto timescale = [&](const Slot &slot, int64_t entry) {
    const int64_t copies = slot.perChannel() ? 1 : slot.size();
    return start.staggeredTimescale(component * copies + entry % copies,
                                    std::ssize(start.settings.components) * copies);
  };
  const double width = start.survey.binWidth();
  const Array *period = start.settle(owner, CASSMC_START_PERIOD, [&](const Slot &slot) {
    Array periods{slot.shape, {}};
    for (int64_t entry = 0; entry < slot.size(); ++entry)
      periods.values.push_back(unclaimedPeriod(start, slot, periods.values)
                                   .value_or(periodFromTimescale(timescale(slot, entry))) *
                               width);
    return periods;
  });
  // Every Matérn kernel is near one half at its lengthscale. An oscillator that fades within a few
  // cycles has a broad peak, which still covers the true period if the guess is off.
  start.settle(owner, CASSMC_START_TIMESCALE, [&](const Slot &slot) {
    Array lengthscales = period ? *period : Array{slot.shape, {}};
    for (int64_t entry = 0; !period && entry < slot.size(); ++entry)
      lengthscales.values.push_back(timescale(slot, entry) * width);
    return lengthscales;
  });
}

void startFields(Starter &start) {
  for (int64_t index = 0; index < std::ssize(start.settings.components); ++index) {
    const ComponentSettings &component = start.settings.components[index];
    if (component.kind != ComponentSettings::Kind::Field)
      continue;
    startTimes(start, index);
    startSpace(start, component.name);
  }
}

} // namespace cassmc::runtime
