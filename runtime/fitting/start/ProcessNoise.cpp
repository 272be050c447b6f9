#include "runtime/fitting/start/ProcessNoise.h"

#include "runtime/base/Log.h"
#include "runtime/engine/calls/Objective.h"
#include "runtime/fitting/optimize/Coordinates.h"

#include <cmath>

namespace cassmc::runtime {
namespace {

constexpr int mostDecades = 40;
/// In nats for each entry. A start that is better by less is left to the optimiser.
constexpr double worthwhileGain = 0.05;

Array timesPowerOfTen(Array array, int exponent) {
  for (double &value : array.values)
    value *= std::pow(10, exponent);
  return array;
}

/// Walks downhill in either direction. Far below the best exponent the loss is nearly flat, so any
/// gain is followed.
int bestExponent(const std::function<double(int)> &lossAt) {
  const double unscaled = lossAt(0);
  double least = unscaled;
  int best = 0;
  for (int direction : {1, -1})
    for (int exponent = direction; std::abs(exponent) <= mostDecades; exponent += direction) {
      const double loss = lossAt(exponent);
      if (std::isnan(loss) || loss > least)
        break;
      least = loss;
      best = exponent;
    }
  return least < unscaled - worthwhileGain ? best : 0;
}

} // namespace

void rescaleProcessNoise(Parameters &start, Device &device, const ParameterLayout &layout,
                         DeviceData &data, int64_t trainingCount) {
  for (const Slot &slot : layout.slots) {
    if (slot.start != CASSMC_START_PROCESS_NOISE || slot.isFixed)
      continue;
    Array &noise = start.at(slot.name);
    const DeviceParameters parameters(device, layout, start);
    VectorSpace vectors(device, data.model(), layout);
    Objective objective(device, data, parameters, vectors);
    const Batch training = objective.selectRange(0, trainingCount);
    const Buffer values = vectors.make(parameters.initialOnHost());
    const int exponent = bestExponent([&](int candidate) {
      device.upload(viewOf(values, slot), timesPowerOfTen(noise, candidate).values.data());
      return objective.loss(training, values);
    });
    if (exponent != 0) {
      note("{} starts at 1e{} times its value, which suits the data better.", slot.name, exponent);
      noise = timesPowerOfTen(noise, exponent);
    }
  }
}

} // namespace cassmc::runtime
