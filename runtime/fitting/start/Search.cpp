#include "runtime/fitting/start/Search.h"

#include "runtime/base/Covariance.h"
#include "runtime/base/Log.h"
#include "runtime/engine/calls/Objective.h"
#include "runtime/engine/program/Knowledge.h"
#include "runtime/fitting/start/StateScales.h"

#include <cmath>

namespace cassmc::runtime {
namespace {

constexpr int mostDecades = 40;
/// Of the sites of counts.
constexpr double searchTolerance = 1e-5;
/// In nats for each entry. A start that is better by less is left to the optimiser.
constexpr double worthwhileGain = 0.05;

Array timesPowerOfTen(Array array, int exponent) {
  for (double &value : array.values)
    value *= std::pow(10, exponent);
  return array;
}

/// Walks downhill in either direction. Far below the best exponent the loss is nearly flat, so any
/// gain is followed, and far above it rounding rules, so the walk then starts at `likely`.
int bestExponent(const std::function<double(int)> &lossAt, int likely) {
  constexpr int trustedDecades = 6;
  const int first = std::abs(likely) > trustedDecades ? likely : 0;
  const double atFirst = lossAt(first);
  double least = atFirst;
  int best = first;
  for (int direction : {1, -1})
    for (int steps = 1; steps <= mostDecades; ++steps) {
      const double loss = lossAt(first + direction * steps);
      if (std::isnan(loss) || loss > least)
        break;
      least = loss;
      best = first + direction * steps;
    }
  return least < atFirst - worthwhileGain ? best : first;
}

/// The power of ten at which a state's step shows in the channels as much as the noise does.
int likelyExponent(const Parameters &start, const ParameterLayout &layout, const Slot &slot) {
  const double ratio =
      std::ranges::min(start.at(layout.at("observations", CASSMC_START_NOISE).name).values) /
      shownVariance(start, slot.owner, slot.name);
  return std::isnormal(ratio) ? static_cast<int>(std::lround(std::log10(ratio))) : 0;
}

/// The training loss, with other values for one parameter.
using LossAt = std::function<double(const Array &)>;

void scaleProcessNoise(Array &noise, const Slot &slot, const LossAt &lossAt, int likely) {
  auto scaled = [&](int exponent) {
    return respectingKnowledge(timesPowerOfTen(noise, exponent), slot);
  };
  const int exponent = bestExponent(
      [&](int candidate) {
        return isSemidefinite(scaled(candidate)) ? lossAt(scaled(candidate)) : NAN;
      },
      likely);
  if (exponent != 0 && isSemidefinite(scaled(exponent))) {
    note("{} starts at 1e{} times its value, which suits the data better.", slot.name, exponent);
    noise = scaled(exponent);
  }
}

/// `multiples` allows for a peak of the spectrum that was a harmonic. The longest trial lasts for
/// `duration`.
void tunePeriods(Array &periods, const Slot &slot, const LossAt &lossAt, double duration,
                 int multiples, bool isSharp) {
  constexpr double reach = 0.06, stepsInACycle = 4, mostSteps = 200;
  double least = lossAt(periods);
  for (int64_t entry = 0; entry < slot.size(); ++entry) {
    auto offer = [&](double period) {
      Array other = periods;
      other.values[entry] = period;
      if (period <= 0 || !slot.moves(entry) || respectingKnowledge(other, slot) != other)
        return;
      if (const double loss = lossAt(other); loss < least)
        std::tie(least, periods) = std::pair(loss, std::move(other));
    };
    const double cycles = duration / periods.values[entry];
    const auto steps =
        static_cast<int>(isSharp ? std::min(stepsInACycle * (reach * cycles + 1), mostSteps) : 0);
    for (int step = -steps; step <= steps; ++step)
      offer(duration / (cycles + step / stepsInACycle));
    const double peak = periods.values[entry];
    for (int multiple = 2; multiple <= multiples && std::isnan(slot.knownOf(entry).value);
         ++multiple)
      offer(multiple * peak);
  }
}

} // namespace

void searchStarts(Parameters &start, Device &device, const ParameterLayout &layout,
                  DeviceData &data, int64_t trainingCount, int64_t longestTrial) {
  for (const Slot &slot : layout.slots) {
    const bool hasHarmonics = layout.find(slot.owner, CASSMC_START_ONE),
               isSharp = layout.neverFades(slot.owner);
    const bool isPeriod = slot.start == CASSMC_START_PERIOD && (isSharp || hasHarmonics);
    if ((slot.start != CASSMC_START_PROCESS_NOISE && !isPeriod) || slot.isFixed)
      continue;
    const DeviceParameters parameters(device, layout, start);
    VectorSpace vectors(device, data.model(), layout);
    Objective objective(device, data, parameters, vectors);
    objective.setTolerance(searchTolerance);
    const Batch training = objective.selectRange(0, trainingCount);
    const Buffer values = vectors.make(parameters.initialOnHost());
    auto lossAt = [&](const Array &candidate) {
      device.upload(viewOf(values, slot), candidate.values.data());
      return objective.loss(training, values);
    };
    if (isPeriod)
      tunePeriods(start.at(slot.name), slot, lossAt,
                  static_cast<double>(longestTrial) * data.source().binWidth, hasHarmonics ? 3 : 1,
                  isSharp);
    else
      scaleProcessNoise(start.at(slot.name), slot, lossAt, likelyExponent(start, layout, slot));
  }
}

} // namespace cassmc::runtime
