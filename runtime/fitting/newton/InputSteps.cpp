#include "runtime/base/ThreadPool.h"
#include "runtime/fitting/inputs/Regressors.h"
#include "runtime/fitting/newton/Steps.h"

#include <Eigen/Cholesky>

namespace cassmc::runtime::newton {

/// Alternating between the latents and the channels' weights would crawl along these directions.
Matrix stepInputs(Factors &factors, const Named &evidence, const InputInformation &inputs,
                  const Vector &shrinkage, double length) {
  // The trend may go for the same part of the signal at the same time.
  const double share = length * (factors.trend.size() > 0 ? 0.7 : 1);
  auto solve = [&](Matrix information, const Vector &prior, const Vector &slope) -> Vector {
    information.diagonal() += prior;
    return share * (pseudoInverse(information) * slope);
  };
  Matrix taken = Matrix::Zero(factors.count(), factors.weights.rows());
  for (Eigen::Index j = 0, first = 0; j < factors.count(); ++j) {
    if (factors.origins[j].component != factors.origins[first].component)
      first = j;
    const ComponentSlots &slots = factors.slotsOf(j);
    if (factors.isUsed(j) && slots.drives && !slots.drives->isFixed)
      factors.drives.col(j) +=
          solve(inputs.ofDrives[j], factors.drivePrecisions.col(j),
                evidence.at("pull_by_drive/" + slots.drives->owner).row(j - first).transpose() -
                    factors.drivePrecisions.col(j).cwiseProduct(factors.drives.col(j)));
    if (!factors.isUsed(j) || !factors.weightSlot || factors.weightSlot->isFixed)
      continue;
    const Matrix priors = factors.givenAs(CASSMC_START_REGRESSION_PRIOR);
    const Vector loadings = factors.loadings.col(j);
    taken.row(j) = solve(inputs.ofRegressors[j], priors * Vector(loadings.cwiseAbs2()),
                         (evidence.at("pull_by_regressor").row(j) +
                          shrinkage[j] * evidence.at("mean_by_regressor").row(j))
                                 .transpose() -
                             Matrix(priors.cwiseProduct(factors.weights)) * loadings);
  }
  if (factors.weightSlot)
    factors.weights += Matrix(factors.loadings * taken).transpose();
  return taken;
}

void stepWeights(Factors &factors, const Named &sums, double meanPrecision, const Vector &largest,
                 double length) {
  // No regressor's step may move a log rate by more than this anywhere.
  constexpr double mostChange = 2;
  const Eigen::Index count = factors.weights.rows();
  const double movesMean = factors.meanSlot && !factors.meanSlot->isFixed,
               typicalMean = factors.mean.mean();
  const auto priors = factors.givenAs(CASSMC_START_REGRESSION_PRIOR);
  const Matrix &slopes = sums.at("slope_by_regressor"), &mixed = sums.at("curvature_by_regressor"),
               &hessians = sums.at("curvature_by_regressors");
  parallelRanges(factors.mean.size(), 16, [&](int64_t first, int64_t last) {
    for (Eigen::Index i = first; i < last; ++i) {
      // About the centre of the regressors where the channel fires, at which its mean is apart from
      // them.
      const double weight = sums.at("curvature")(i) + meanPrecision;
      const double ofMean = sums.at("slope")(i) - meanPrecision * (factors.mean[i] - typicalMean);
      const Vector centre = movesMean / weight * mixed.row(i);
      Matrix hessian =
          hessians.row(i).reshaped(count, count) - weight * centre.lazyProduct(centre.transpose());
      // The sums have the rounding of single precision.
      hessian.diagonal().array() +=
          1e-6 * (hessians.row(i).reshaped(count, count).diagonal().array() + 1) +
          priors.col(i).array();
      const Vector slope = slopes.row(i).transpose() - ofMean * centre -
                           priors.col(i).cwiseProduct(factors.weights.col(i));
      const Eigen::LLT<Matrix> factored(hessian);
      if (factored.info() != Eigen::Success)
        continue;
      const Vector step = factored.solve(slope);
      const double square = step.dot(slope) / std::max(weight, 1.0);
      const double share =
          length / std::max({1.0, std::sqrt(square),
                             step.cwiseAbs().cwiseProduct(largest).maxCoeff() / mostChange});
      factors.weights.col(i) += share * step;
      factors.mean[i] += movesMean * (length * std::log(std::max(1 + ofMean / weight, 0.1)) -
                                      share * centre.dot(step) - share * share * square / 2);
    }
  });
}

} // namespace cassmc::runtime::newton
