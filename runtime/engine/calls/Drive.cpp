#include "runtime/engine/calls/Drive.h"

#include <Eigen/Core>

#include <algorithm>

namespace cassmc::runtime {

std::vector<double> driveOf(const Array &weights, const Array &regressors, const Segment &segment) {
  using Eigen::MatrixXd;
  const int64_t targets = weights.shape[0], count = weights.shape[1];
  const Array rows = rowsOf(regressors, {&segment, 1}, segment.bins);
  std::vector<double> drive(segment.bins * targets);
  MatrixXd::Map(drive.data(), targets, segment.bins).noalias() =
      MatrixXd::Map(weights.values.data(), count, targets).transpose() *
      MatrixXd::Map(rows.values.data(), count, segment.bins);
  return drive;
}

std::vector<double> withoutDrive(const BoundModel &model, const Design &design,
                                 const Segment &segment, std::span<const double> signal) {
  const Slot *weights = model.parameters.layout().find("observations", CASSMC_START_REGRESSION);
  if (!weights)
    return {signal.begin(), signal.end()};
  std::vector<double> rest = driveOf(model.values.at(weights->name), design.regressors, segment);
  std::ranges::transform(signal, rest, rest.begin(), std::minus());
  return rest;
}

} // namespace cassmc::runtime
