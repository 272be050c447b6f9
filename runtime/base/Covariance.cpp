#include "runtime/base/Covariance.h"

#include <Eigen/Cholesky>

#include <algorithm>

namespace cassmc::runtime {
namespace {

using Square = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

Square symmetricPart(const Array &matrix) {
  const auto entries = Square::Map(matrix.values.data(), matrix.shape[0], matrix.shape[0]);
  return entries / 2 + entries.transpose() / 2;
}

} // namespace

bool eigenvaluesExceed(const Array &matrix, double bound) {
  Square shifted = symmetricPart(matrix);
  shifted.diagonal().array() -= bound;
  return shifted.allFinite() && shifted.llt().info() == Eigen::Success;
}

bool isSemidefinite(const Array &covariance) {
  double slack = 0;
  for (double value : covariance.values)
    slack = std::max(slack, 1e-3 * std::abs(value));
  return slack == 0 || eigenvaluesExceed(covariance, -slack);
}

std::vector<double> lowerFactor(const Array &covariance) {
  constexpr double leastPivot = 1e-8, firstOpening = 1e-3;
  const Square symmetric = symmetricPart(covariance);
  const Eigen::ArrayXd deviations = symmetric.diagonal().array().max(0).sqrt();
  const Eigen::VectorXd inverses = (deviations > 0).select(deviations.inverse(), 0);
  Square correlation = inverses.asDiagonal() * symmetric * inverses.asDiagonal();
  for (double opening = 0;; opening = std::max(10 * opening, firstOpening)) {
    correlation.diagonal().setConstant(1 + opening);
    const Eigen::LLT<Square> root(correlation);
    Square factor = root.matrixL();
    if (root.info() != Eigen::Success || factor.diagonal().cwiseAbs2().minCoeff() <= leastPivot)
      continue;
    factor.array().colwise() *= deviations;
    return {factor.data(), factor.data() + factor.size()};
  }
}

} // namespace cassmc::runtime
