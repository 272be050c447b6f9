#include "runtime/fitting/start/StateScales.h"

#include <Eigen/Core>

#include <cmath>

namespace cassmc::runtime {
namespace {

/// A vector becomes a column.
Eigen::MatrixXd matrixOf(const Parameters &values, const std::string &name) {
  const Array &array = values.at(name);
  const int64_t rows = array.shape[0], columns = std::ssize(array.values) / rows;
  return Eigen::Map<const Eigen::MatrixXd>(array.values.data(), columns, rows).transpose();
}

double deviationOr(double variance, double fallback) {
  return variance > 0 ? std::sqrt(variance) : fallback;
}

} // namespace

std::vector<StateScale> measureStates(const Parameters &values, const std::string &component,
                                      int64_t bins) {
  const Eigen::MatrixXd noise = matrixOf(values, component + "/process_noise");
  const Eigen::MatrixXd initial = matrixOf(values, component + "/initial_covariance");
  // The initial covariance is left out, as it is often made huge to say nothing.
  Eigen::MatrixXd power = matrixOf(values, component + "/transition"), gathered = noise;
  for (int64_t span = 2; 2 * span <= bins || span <= noise.rows(); span *= 2) {
    const Eigen::MatrixXd moved = power.lazyProduct(gathered);
    const Eigen::MatrixXd doubled = gathered + moved.lazyProduct(power.transpose());
    if (!doubled.allFinite())
      break;
    gathered = doubled;
    power = power.lazyProduct(power).eval();
  }

  std::vector<StateScale> scales;
  for (int64_t i = 0; i < noise.rows(); ++i) {
    const double spread = deviationOr(gathered(i, i), deviationOr(initial(i, i), 1));
    scales.push_back({deviationOr(noise(i, i), spread / static_cast<double>(bins)), spread,
                      deviationOr(initial(i, i), spread)});
  }
  return scales;
}

double shownVariance(const Parameters &values, const std::string &component,
                     const std::string &covariance) {
  return matrixOf(values, covariance).maxCoeff() *
         matrixOf(values, component + "/observation").cwiseAbs2().maxCoeff();
}

std::vector<double> meanState(const Parameters &values, const std::string &component,
                              int64_t bins) {
  const Eigen::MatrixXd transition = matrixOf(values, component + "/transition");
  const Eigen::VectorXd drift = matrixOf(values, component + "/drift");
  Eigen::VectorXd state = matrixOf(values, component + "/initial_mean"), mean = 0 * state;
  for (int64_t bin = 0; bin < bins; ++bin) {
    mean += state / static_cast<double>(bins);
    state = (transition.lazyProduct(state) + drift).eval();
  }
  if (!mean.allFinite())
    mean.setZero();
  return {mean.begin(), mean.end()};
}

} // namespace cassmc::runtime
