#include "runtime/model/Covariance.h"

#include <Eigen/Cholesky>

namespace cassmc::runtime {
namespace {

Eigen::MatrixXd symmetricPart(const Array &covariance) {
  const Eigen::Map<const Eigen::MatrixXd> stored(covariance.values.data(), covariance.shape[0],
                                                 covariance.shape[0]);
  return (stored + stored.transpose()) / 2;
}

} // namespace

bool isSemidefinite(const Array &covariance) {
  constexpr double slack = 1e-3;
  Eigen::MatrixXd matrix = symmetricPart(covariance);
  const double largest = matrix.cwiseAbs().maxCoeff();
  matrix.diagonal().array() += slack * largest;
  return largest == 0 || Eigen::LLT<Eigen::MatrixXd>(matrix).info() == Eigen::Success;
}

std::vector<double> lowerFactor(const Array &covariance) {
  constexpr double leastPivot = 1e-4, firstOpening = 1e-3;
  const Eigen::MatrixXd stored = symmetricPart(covariance);
  const Eigen::VectorXd deviations = stored.diagonal().cwiseMax(0).cwiseSqrt();
  const Eigen::VectorXd inverses = (deviations.array() > 0).select(deviations.cwiseInverse(), 0);
  Eigen::MatrixXd correlation = inverses.asDiagonal() * stored * inverses.asDiagonal();
  correlation.diagonal().setOnes();

  Eigen::LLT<Eigen::MatrixXd> cholesky(correlation);
  for (double opening = firstOpening;
       cholesky.info() != Eigen::Success || cholesky.matrixLLT().diagonal().minCoeff() < leastPivot;
       opening *= 10) {
    correlation.diagonal().setConstant(1 + opening);
    cholesky.compute(correlation);
  }
  const Eigen::MatrixXd transposed = Eigen::MatrixXd(cholesky.matrixU()) * deviations.asDiagonal();
  return {transposed.data(), transposed.data() + transposed.size()};
}

} // namespace cassmc::runtime
