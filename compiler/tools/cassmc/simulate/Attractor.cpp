#include "compiler/tools/cassmc/simulate/Attractor.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace cassmc::simulate {
namespace {

using State = std::array<double, lorenzDimensions>;

constexpr double sigma = 10;
constexpr double rho = 28;
constexpr double beta = 8.0 / 3;
constexpr double timeStep = 0.015;
constexpr int burnInSteps = 1000;

State velocity(const State &state) {
  auto [x, y, z] = state;
  return {sigma * (y - x), x * (rho - z) - y, x * y - beta * z};
}

State moved(State state, const State &direction, double time) {
  for (size_t axis = 0; axis < state.size(); ++axis)
    state[axis] += time * direction[axis];
  return state;
}

State rungeKuttaStep(const State &state) {
  State k1 = velocity(state);
  State k2 = velocity(moved(state, k1, timeStep / 2));
  State k3 = velocity(moved(state, k2, timeStep / 2));
  State k4 = velocity(moved(state, k3, timeStep));
  State slope;
  for (size_t axis = 0; axis < state.size(); ++axis)
    slope[axis] = (k1[axis] + 2 * k2[axis] + 2 * k3[axis] + k4[axis]) / 6;
  return moved(state, slope, timeStep);
}

} // namespace

runtime::Array lorenzPaths(int64_t paths, int64_t bins, runtime::Random &random) {
  runtime::Array result = runtime::Array::filled({paths, bins, lorenzDimensions}, 0);
  auto next = result.values.begin();
  for (int64_t path = 0; path < paths; ++path) {
    State state{random.normal(), random.normal(), random.normal()};
    for (int step = 0; step < burnInSteps; ++step)
      state = rungeKuttaStep(state);
    for (int64_t bin = 0; bin < bins; ++bin) {
      next = std::ranges::copy(state, next).out;
      state = rungeKuttaStep(state);
    }
  }
  return result;
}

void normalisePaths(runtime::Array &paths) {
  std::vector<double> &values = paths.values;
  const auto points = static_cast<double>(paths.shape[0] * paths.shape[1]);
  State sum{};
  for (size_t index = 0; index < values.size(); ++index)
    sum[index % sum.size()] += values[index];

  double largest = 0;
  for (size_t index = 0; index < values.size(); ++index) {
    values[index] -= sum[index % sum.size()] / points;
    largest = std::max(largest, std::abs(values[index]));
  }
  // A single point is its own centre.
  if (largest > 0)
    for (double &value : values)
      value /= largest;
}

} // namespace cassmc::simulate
