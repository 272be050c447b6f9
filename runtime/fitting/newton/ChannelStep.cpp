// Given the latents, each channel is a regression of its own. It steps about the centre of the
// factors where it fires, at which its mean and its loadings do not interact.

#include "runtime/base/ThreadPool.h"
#include "runtime/fitting/newton/Steps.h"

#include <Eigen/Cholesky>

namespace cassmc::runtime::newton {
namespace {

class ChannelStepper {
public:
  ChannelStepper(Factors &factors, const Named &sums, const Named &prior, double length)
      : factors(factors), length(length), count(factors.count()), slope(sums.at("slope")),
        slopeByMean(sums.at("slope_by_mean")), curvature(sums.at("curvature")),
        byMean(sums.at("curvature_by_mean")), byVariance(sums.at("curvature_by_variance")),
        bySquare(sums.at("curvature_by_square")), precisions(prior.at("loadings")),
        meanPrecision(prior.at("mean")(0)), typicalMean(factors.mean.mean()),
        movesMean(factors.meanSlot && !factors.meanSlot->isFixed), moves(count) {
    for (Eigen::Index j = 0; j < count; ++j)
      moves[j] = factors.isUsed(j) && !factors.slotsOf(j).loadings->isFixed;
    const Vector total = sums.at("mean");
    correlation = sums.at("square") - movesMean * total.lazyProduct(total.transpose()) /
                                          std::max(sums.at("exposure")(0), 1e-100);
    correlation.diagonal() += sums.at("variance") + Vector::Constant(count, 1e-100);
    const Vector scales = correlation.diagonal().cwiseSqrt().cwiseInverse();
    correlation = scales.asDiagonal() * correlation * scales.asDiagonal();
  }

  void step(Eigen::Index first, Eigen::Index last) {
    Matrix hessian(count, count);
    Vector loadings(count), weighted(count), centre(count), change(count), scratch(count),
        own(count);
    Eigen::LLT<Matrix> factored(count);
    for (Eigen::Index i = first; i < last; ++i) {
      const double weight = curvature(i) + meanPrecision;
      const double ofMean = slope(i) - meanPrecision * (factors.mean[i] - typicalMean);
      loadings = factors.loadings.row(i);
      weighted = byMean.row(i);
      centre =
          movesMean / weight * (weighted + loadings.cwiseProduct(byVariance.row(i).transpose()));
      change = slopeByMean.row(i).transpose() - ofMean * centre -
               loadings.cwiseProduct((byVariance.row(i) + precisions.row(i)).transpose());

      weighted *= std::sqrt(movesMean / weight);
      if (bySquare.cols() == count * count) {
        hessian =
            bySquare.row(i).reshaped(count, count) - weighted.lazyProduct(weighted.transpose());
        hessian.diagonal() += byVariance.row(i);
      } else {
        scratch = ((bySquare.row(i) + byVariance.row(i)).transpose() - weighted.cwiseAbs2())
                      .cwiseMax(0)
                      .cwiseSqrt();
        hessian = scratch.asDiagonal() * correlation * scratch.asDiagonal();
      }
      for (Eigen::Index j = 0; j < count; ++j)
        own[j] =
            moves[j] * factors.reach(i, static_cast<Eigen::Index>(factors.origins[j].component));
      hessian = own.asDiagonal() * hessian * own.asDiagonal();
      // The sums have the rounding of single precision.
      hessian.diagonal() = (1 + 1e-5) * hessian.diagonal() + precisions.row(i).transpose();
      change.array() *= own.array();
      scratch = factored.compute(hessian).solve(change);
      if (factored.info() != Eigen::Success)
        scratch.setZero();

      // The change of the log rate where the channel fires, as a mean square, may not pass 1 / 4.
      const double square = scratch.dot(change) / std::max(weight, 1.0);
      const double share = length / std::max(1.0, 2 * std::sqrt(std::abs(square)));
      factors.loadings.row(i) += share * scratch;
      if (movesMean > 0)
        factors.mean[i] += length * std::log(std::max(1 + ofMean / weight, 0.1)) -
                           share * centre.dot(scratch) - share * share * square / 2;
    }
  }

private:
  Factors &factors;
  double length;
  Eigen::Index count;
  const Matrix &slope, &slopeByMean, &curvature, &byMean, &byVariance, &bySquare, &precisions;
  double meanPrecision, typicalMean;
  double movesMean;   ///< 1 or 0, as are
  Vector moves;       ///< these for the factors.
  Matrix correlation; ///< Of the factors. It stands in for a channel's own where they are many.
};

} // namespace

void stepChannels(Factors &factors, const Named &sums, const Named &prior, const Vector &typical,
                  double length) {
  ChannelStepper stepper(factors, sums, prior, length);
  parallelRanges(factors.mean.size(), 64,
                 [&](int64_t first, int64_t last) { stepper.step(first, last); });
  const Vector moments = sums.at("square").diagonal() + sums.at("variance");
  for (Eigen::Index j = 0; j < factors.count(); ++j)
    if (factors.isFree(j))
      factors.spreads.col(j) = (moments[j] * typical + prior.at("loadings").col(j))
                                   .cwiseSqrt()
                                   .cwiseInverse()
                                   .cwiseProduct(factors.reach.col(
                                       static_cast<Eigen::Index>(factors.origins[j].component)));
}

} // namespace cassmc::runtime::newton
