#include "runtime/fitting/newton/Weigh.h"

#include "runtime/fitting/Spectrum.h"

#include <Eigen/Cholesky>

namespace cassmc::runtime::newton {
namespace {

Array arrayOf(const Matrix &columns, Shape shape) {
  return {std::move(shape), {columns.data(), columns.data() + columns.size()}};
}

/// From each channel's own Hessian. `toAxes` takes the factors, less their `mean`, to the axes.
void addOwnErrors(Evidence &evidence, const Named &sums, const Vector &mean, const Matrix &toAxes) {
  const Eigen::Index channels = sums.at("curvature").size(), rank = toAxes.rows(),
                     count = mean.size();
  const Matrix identity = Matrix::Identity(rank, rank);
  Matrix centres(rank, channels), errors(rank * rank, channels);
  for (Eigen::Index i = 0; i < channels; ++i) {
    const double information = sums.at("curvature")(i);
    const Vector weighted = sums.at("curvature_by_mean").row(i);
    const Vector centre = information > 0 ? weighted / information : mean;
    const Matrix scatter = sums.at("curvature_by_square").row(i).reshaped(count, count) -
                           weighted.lazyProduct(centre.transpose());
    const Matrix precision = toAxes * Matrix(scatter * Matrix(toAxes.transpose())) +
                             static_cast<double>(channels) * identity;
    centres.col(i) = toAxes * Vector(centre - mean);
    errors.col(i) = Matrix(precision.ldlt().solve(identity)).reshaped();
  }
  evidence.ownCentres = arrayOf(centres, {channels, rank});
  evidence.ownErrors = arrayOf(errors, {channels, rank, rank});
}

} // namespace

/// The signal varies along the loadings, as the factors do.
std::optional<Evidence> weighChannels(const Factors &factors, Passes &passes) {
  const Eigen::Index channels = factors.mean.size(), count = factors.count();
  bool learns = factors.meanSlot && !factors.meanSlot->isFixed;
  Matrix loadings = factors.loadings;
  for (Eigen::Index j = 0; j < count; ++j)
    if (factors.slotsOf(j).loadings->isFixed)
      loadings.col(j).setZero();
    else
      learns = true;
  if (!learns)
    return std::nullopt;

  const Matrix same = Matrix::Identity(count, count);
  const Named sums = passes.channels(0, {same, same, Vector::Ones(count)});
  const double exposure = std::max(sums.at("exposure")(0), 1e-100);
  const Vector mean = sums.at("mean") / exposure;
  const Spectrum spread(sums.at("square") / exposure - mean.lazyProduct(mean.transpose()));
  const Matrix scaled =
      loadings * Matrix(spread.vectors * spread.values.cwiseMax(0).cwiseSqrt().asDiagonal());
  const Spectrum signal(scaled.transpose() * scaled);
  const Eigen::Index rank =
      std::max<Eigen::Index>((signal.values.array() > 1e-12 * signal.values[0]).count(), 1);
  Matrix axes = scaled * signal.vectors.leftCols(rank);
  for (auto axis : axes.colwise())
    axis.normalize();

  Evidence evidence{arrayOf(sums.at("curvature"), {channels}),
                    arrayOf(factors.mean + factors.loadings * mean, {channels}),
                    arrayOf(axes.transpose(), {channels, rank}),
                    arrayOf(signal.values.head(rank), {rank})};
  if (sums.at("curvature_by_square").cols() == count * count)
    addOwnErrors(evidence, sums, mean, axes.transpose() * loadings);
  return evidence;
}

} // namespace cassmc::runtime::newton
