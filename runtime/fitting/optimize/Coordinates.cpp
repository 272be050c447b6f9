#include "runtime/fitting/optimize/Coordinates.h"

#include "runtime/base/Covariance.h"
#include "runtime/base/Log.h"
#include "runtime/engine/program/Knowledge.h"
#include "runtime/fitting/start/StateScales.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {
namespace {

/// A mean starts much closer to its optimum than the other parameters do.
constexpr double meanUnit = 0.1;

class CoordinateChooser {
public:
  CoordinateChooser(const Parameters &start, std::span<const double> flat,
                    const ParameterLayout &layout, const Settings &settings,
                    std::span<const ChannelScale> scales, int64_t bins, double binWidth)
      : start(start), layout(layout), settings(settings), scales(scales), bins(bins),
        binWidth(binWidth) {
    result.origin.assign(flat.begin(), flat.end());
    result.unit = result.positive = result.compliance = std::vector<double>(flat.size());
  }

  Coordinates choose() && {
    for (const Slot &slot : layout.slots)
      if (slot.isReal && !slot.isFixed && (!settings.logRates || slot.scale != CASSMC_SCALE_NONE)) {
        const double stiffness = settings.logRates ? placeForCounts(slot) : place(slot);
        std::fill_n(result.compliance.begin() + slot.offset, slot.size(), 1 / stiffness);
        for (int64_t i = 0; !slot.knowledge.empty() && i < slot.size(); ++i)
          if (const int64_t at = slot.offset + i; !slot.moves(i)) {
            result.origin[at] = valuesOf(slot)[i];
            result.unit[at] = result.positive[at] = result.compliance[at] = 0;
          }
      }
    return std::move(result);
  }

private:
  /// Sets a parameter's coordinates, and gives the curvature along them relative to that along one
  /// channel's log noise.
  double place(const Slot &slot) {
    // What only one bin of a trial bears on is this much softer.
    const double oneBin = 1 / static_cast<double>(bins);
    switch (slot.scale) {
    case CASSMC_SCALE_MEAN:
      setUnits(slot, [&](size_t i) { return meanUnit * scales[i].deviation; });
      return meanUnit * meanUnit;
    case CASSMC_SCALE_NOISE:
      placeNoise(slot);
      return slot.perChannel() ? 1 : static_cast<double>(layout.channels);
    case CASSMC_SCALE_LENGTH:
    case CASSMC_SCALE_AMPLITUDE:
    case CASSMC_SCALE_UNCERTAINTY:
    case CASSMC_SCALE_SHAPE:
      setFloors(slot, [&](size_t i) { return floorOfLength(slot, i); });
      // A trial holds only a few independent values of a drift.
      if (slot.scale == CASSMC_SCALE_AMPLITUDE && slot.perChannel() && layout.isDrift(slot.owner))
        return 2 / std::sqrt(static_cast<double>(bins));
      // A few actions tell about as much as one channel, and patches as much as all of them.
      return settings.trainsOnPatches && !slot.perChannel() ? static_cast<double>(layout.channels)
                                                            : 1;
    case CASSMC_SCALE_CORRELATION:
    case CASSMC_SCALE_INNOVATION:
      setUnits(slot, [](size_t) { return 1.0; });
      return slot.scale == CASSMC_SCALE_INNOVATION ? oneBin : 1;
    case CASSMC_SCALE_POSITION: {
      const auto &lengthscale = valuesOf(layout.at(slot.owner, CASSMC_START_SPREAD));
      setUnits(slot, [&](size_t i) { return lengthscale[i % lengthscale.size()]; });
      return 1;
    }
    case CASSMC_SCALE_LOADING:
    case CASSMC_SCALE_READOUT:
      if (const Slot *prior = layout.find(slot.owner, CASSMC_START_LOADING_PRIOR))
        return placeLoadingsUnderPrior(slot, valuesOf(*prior));
      return placeLoadings(slot);
    case CASSMC_SCALE_TRANSITION:
    case CASSMC_SCALE_STEP_MEAN:
    case CASSMC_SCALE_INITIAL_MEAN:
      placeDynamics(slot);
      return slot.scale == CASSMC_SCALE_INITIAL_MEAN ? oneBin : 1;
    case CASSMC_SCALE_STEP_COVARIANCE:
    case CASSMC_SCALE_INITIAL_COVARIANCE:
      if (slot.isConstrained())
        placeEntriesOfCovariance(slot);
      else
        placeCovariance(slot);
      return slot.scale == CASSMC_SCALE_INITIAL_COVARIANCE ? oneBin : 1;
    case CASSMC_SCALE_ACTION:
      placeActions(slot);
      return 1;
    case CASSMC_SCALE_WEIGHT:
      setUnits(slot, [&](size_t i) {
        return meanUnit * (slot.perChannel() ? scales[i / slot.shape[1]].deviation : 1);
      });
      return meanUnit * meanUnit;
    case CASSMC_SCALE_ODDS:
      setFloors(slot, [](size_t) { return 0.0; });
      return oneBin;
    case CASSMC_SCALE_NONE:
      break;
    }
    return 1;
  }

  /// Channels differ a thousandfold in how much their counts say, so each one's parameters move by
  /// a few of their standard errors. The curvature is that of the summed loss.
  double placeForCounts(const Slot &slot) {
    constexpr double standardErrors = 6;
    double counts = 0, entries = 0;
    for (const ChannelScale &scale : scales) {
      counts += totalCount(scale) / static_cast<double>(scales.size());
      entries = std::max(entries, scale.entries);
    }
    place(slot);
    switch (slot.scale) {
    case CASSMC_SCALE_MEAN:
      setUnits(slot, [&](size_t i) { return standardErrors / std::sqrt(totalCount(scales[i])); });
      return standardErrors * standardErrors;
    case CASSMC_SCALE_WEIGHT:
      setUnits(slot, [&](size_t i) {
        return standardErrors /
               std::sqrt(slot.perChannel() ? totalCount(scales[i / slot.shape[1]]) : entries);
      });
      return standardErrors * standardErrors;
    case CASSMC_SCALE_ODDS:
      return 1 + entries / 256;
    case CASSMC_SCALE_LOADING: {
      const std::vector<double> &spreads =
          valuesOf(layout.at(slot.owner, CASSMC_START_LOADING_ERROR));
      setUnits(slot, [&](size_t i) {
        const double alone = 1 / std::sqrt(totalCount(scales[i / slot.shape[1]]));
        return standardErrors * (spreads[i] > 0 ? spreads[i] : alone);
      });
      return standardErrors * standardErrors;
    }
    case CASSMC_SCALE_UNCERTAINTY:
      return 2;
    case CASSMC_SCALE_INNOVATION: // Its prior, and a share of each trial's.
      return 1 + entries / static_cast<double>(bins) / 4;
    case CASSMC_SCALE_LENGTH: // About one for each stretch of some dozens of bins.
      return 1 + entries / 64;
    default: // A channel's signal has about a tenth of the variance of a log count.
      return 1 + counts / 10 * (slot.perChannel() ? 1 : static_cast<double>(scales.size()));
    }
  }

  /// Without a floor, a channel that the model can explain exactly takes over the loss. An explicit
  /// state may wander without bound, so there the floor follows the moves from bin to bin.
  void placeNoise(const Slot &slot) {
    const bool wanders = settings.has(ComponentSettings::Kind::Explicit);
    auto floorOf = [&](const ChannelScale &scale) {
      return scale.deviation * scale.deviation *
             (scale.varies ? 1e-4 * (wanders ? scale.roughness : 1) : 0.5);
    };
    const double shared = floorOf(std::ranges::min(scales, {}, floorOf));
    setFloors(slot, [&](size_t i) {
      const double least = slot.knownOf(static_cast<int64_t>(i)).least;
      return std::min({slot.perChannel() ? floorOf(scales[i]) : shared, valuesOf(slot)[i] / 2,
                       std::abs(least) / 2});
    });
  }

  /// A rhythm that never fades is lost once it slips by a cycle in a trial, so that is its unit.
  double floorOfLength(const Slot &slot, size_t i) const {
    if (slot.start != CASSMC_START_PERIOD || !layout.neverFades(slot.owner))
      return 0;
    const double period = valuesOf(slot)[i];
    return period * std::max(1 - period / (static_cast<double>(bins) * binWidth), 0.0);
  }

  /// They move by the typical size of a standardised loading, which is small for noisy channels.
  double placeLoadings(const Slot &slot) {
    const size_t columns = slot.shape[1];
    std::vector<double> spreads(columns, 1);
    if (slot.scale == CASSMC_SCALE_READOUT)
      std::ranges::transform(measureStates(start, slot.owner, bins), spreads.begin(),
                             &StateScale::spread);
    auto standard = [&](size_t i) { return scales[i / columns].deviation / spreads[i % columns]; };
    double square = 0;
    for (size_t i = 0; double value : valuesOf(slot))
      square += std::pow(value / standard(i++), 2) / static_cast<double>(slot.size());
    square = std::max(square, 1e-4);
    setUnits(slot, [&](size_t i) { return std::sqrt(square) * standard(i); });
    return square;
  }

  /// Behind a channel's own processes, a factor shows mostly in the changes from bin to bin. So a
  /// smooth channel says much of its loadings, and a slow factor little.
  double placeLoadingsUnderPrior(const Slot &slot, const std::vector<double> &precisions) {
    const Slot *lengthscales = layout.find(slot.owner, CASSMC_START_TIMESCALE);
    const size_t factors = slot.shape[1];
    setUnits(slot, [&](size_t i) {
      const ChannelScale &scale = scales[i / factors];
      const double roughness =
          lengthscales ? -std::expm1(-binWidth / valuesOf(*lengthscales)[i % factors]) : 1;
      const double information =
          (0.5 + roughness / scale.roughness) / (scale.deviation * scale.deviation);
      return 1 /
             std::sqrt(3 * (information + precisions[i / factors] / std::max(scale.entries, 1.0)));
    });
    return 1;
  }

  /// One unit shifts a state by as much as it is uncertain.
  void placeDynamics(const Slot &slot) {
    const std::vector<StateScale> states = measureStates(start, slot.owner, bins);
    setUnits(slot, [&](size_t i) {
      if (slot.scale == CASSMC_SCALE_TRANSITION)
        return states[i / states.size()].step / states[i % states.size()].spread;
      return slot.scale == CASSMC_SCALE_STEP_MEAN ? states[i].step : states[i].initial;
    });
  }

  /// The factor's diagonal moves by factors, and the rest relative to its row's state.
  void placeCovariance(const Slot &slot) {
    const std::vector<double> &covariance = valuesOf(slot);
    const int64_t size = slot.shape[0];
    const std::vector<double> factor = lowerFactor(start.at(slot.name));
    if (std::ranges::count(factor, 0.0) == slot.size())
      warn("{} is learned, but a variance that starts at 0 stays there; start it above 0",
           slot.name);
    for (int64_t i = 0; i < slot.size(); ++i) {
      const int64_t row = i / size, column = i % size, place = slot.offset + i;
      result.positive[place] = row == column;
      result.origin[place] = row == column ? 0 : factor[i];
      if (row == column)
        result.unit[place] = factor[i];
      else if (column < row && factor[column * size + column] > 0)
        result.unit[place] = std::sqrt(std::max(covariance[row * size + row], 0.0));
    }
    result.factored.push_back(&slot);
  }

  /// Variances move by factors, and the rest as correlations. The gradient is symmetric, so an
  /// entry and its twin stay equal.
  void placeEntriesOfCovariance(const Slot &slot) {
    constexpr double correlation = 0.25;
    const std::vector<double> &covariance = valuesOf(slot);
    const int64_t size = slot.shape[0];
    for (int64_t i = 0; i < slot.size(); ++i) {
      const int64_t row = i / size, column = i % size, place = slot.offset + i;
      const double scale =
          std::sqrt(covariance[row * (size + 1)] * covariance[column * (size + 1)]);
      result.positive[place] = row == column;
      result.origin[place] = row == column ? 0 : covariance[i];
      result.unit[place] = row == column ? covariance[i] : correlation * scale;
      if (row == column && scale == 0 && slot.moves(i))
        warn("{} is learned, but a variance that starts at 0 stays there; start it above 0",
             nameOfEntry(slot, i));
    }
    result.unguarded.push_back(&slot);
  }

  /// The loss does not depend on the size of an action, so each moves relative to its own.
  void placeActions(const Slot &slot) {
    const std::vector<double> &weights = valuesOf(slot);
    const size_t actions = weights.size() / scales.size();
    std::vector<double> sizes(actions);
    for (size_t i = 0; i < weights.size(); ++i)
      sizes[i % actions] += std::pow(weights[i] * scales[i / actions].deviation, 2);
    setUnits(slot, [&](size_t i) {
      return std::sqrt(sizes[i % actions] / static_cast<double>(scales.size())) /
             scales[i / actions].deviation;
    });
  }

  template <typename Function>
  void setUnits(const Slot &slot, Function unitOf) {
    for (int64_t i = 0; i < slot.size(); ++i)
      result.unit[slot.offset + i] = unitOf(i);
  }

  template <typename Function>
  void setFloors(const Slot &slot, Function floorOf) {
    const std::vector<double> &values = valuesOf(slot);
    for (int64_t i = 0; i < slot.size(); ++i) {
      result.origin[slot.offset + i] = floorOf(i);
      result.unit[slot.offset + i] = values[i] - floorOf(i);
      result.positive[slot.offset + i] = 1;
    }
  }

  const std::vector<double> &valuesOf(const Slot &slot) const { return start.at(slot.name).values; }

  const Parameters &start;
  const ParameterLayout &layout;
  const Settings &settings;
  std::span<const ChannelScale> scales;
  int64_t bins;
  double binWidth;
  Coordinates result;
};

} // namespace

Coordinates chooseCoordinates(const Parameters &start, std::span<const double> flat,
                              const ParameterLayout &layout, const Settings &settings,
                              std::span<const ChannelScale> scales, int64_t bins, double binWidth) {
  return CoordinateChooser(start, flat, layout, settings, scales, bins, binWidth).choose();
}

} // namespace cassmc::runtime
