#include "runtime/fitting/newton/Coarse.h"

#include <numbers>

namespace cassmc::runtime::newton {

int64_t safeSum(const Factors &factors, Passes &passes, const Vector &typical, double binWidth) {
  // A factor's power at the highest frequency that sums keep, over the noise's and over its own
  // peak.
  constexpr double mostOfNoise = 0.05, mostOfPeak = 1e-3;
  int64_t summed = passes.binsSummed();
  Vector frequencies = Vector::Zero(summed + 1);
  for (int64_t width = 1; width <= summed; ++width)
    frequencies[width] = std::numbers::pi / static_cast<double>(width);
  const Eigen::ArrayXXd powers =
      passes.spectra(factors.lengthscales / binWidth, frequencies).colwise() *
      factors.powers(typical).array();
  Eigen::ArrayXd most = (mostOfPeak * powers.col(0)).max(mostOfNoise);
  // All its trials see a course, and only their own variation could make up for its blur.
  if (factors.hasConditions()) {
    const Vector sizes = factors.givenAs(CASSMC_START_TRIAL_COUNTS).col(0);
    const double size = sizes.tail(sizes.size() - 1).squaredNorm() / std::max(sizes[0], 1.0);
    most = mostOfNoise / (1 + size * factors.between().array());
  }
  while (summed > 1 && (powers.col(summed) > most).any())
    --summed;
  return summed;
}

/// A sum's pull acts at its middle, which may lie between two bins.
Matrix resamplePull(const Matrix &pull, int64_t from, int64_t to, int64_t bins) {
  Matrix result = Matrix::Zero(pull.rows(), (bins - 1) / to + 1);
  for (Eigen::Index sum = 0; sum < pull.cols(); ++sum)
    for (int64_t offset : {(from - 1) / 2, from / 2})
      result.col(std::min(sum * from + offset, bins - 1) / to) += pull.col(sum) / 2;
  return result;
}

/// Of values in sums of `from` bins, at the middles of sums of `to`.
static Matrix interpolate(const Matrix &course, int64_t from, int64_t to) {
  const double ratio = static_cast<double>(to) / static_cast<double>(from);
  const Eigen::Index last = course.cols() - 1;
  Matrix result(course.rows(), (course.cols() * from - 1) / to + 1);
  for (Eigen::Index bin = 0; bin < result.cols(); ++bin) {
    const double place = std::max((static_cast<double>(bin) + 0.5) * ratio - 0.5, 0.0);
    const Eigen::Index left = std::min(static_cast<Eigen::Index>(place), last);
    result.col(bin) =
        course.col(left) + (place - static_cast<double>(left)) *
                               (course.col(std::min(left + 1, last)) - course.col(left));
  }
  return result;
}

Matrix averageInSums(const Matrix &course, int64_t summed) {
  Matrix sums(course.rows(), (course.cols() - 1) / summed + 1);
  for (Eigen::Index sum = 0; sum < sums.cols(); ++sum)
    sums.col(sum) = course.middleCols(sum * summed, std::min(summed, course.cols() - sum * summed))
                        .rowwise()
                        .mean();
  return sums;
}

void holdTrend(Factors &factors, Passes &passes, const Matrix &pull, const Matrix &course,
               const Matrix &firmness) {
  const Matrix information = pull + firmness.cwiseProduct(course),
               variances = factors.trendVariances();
  factors.trend =
      passes.course(variances.cwiseProduct(information), variances.cwiseProduct(firmness))
          .at("mean");
  factors.trendPull = information - firmness.cwiseProduct(factors.trend);
}

/// The pulls give the same trend in single bins. In other sums they are a little out of place, so
/// the trend is also held to its old course, as firmly as the counts hold it.
void resampleTrend(Factors &factors, Passes &passes, int64_t from, int64_t bins) {
  const int64_t to = passes.binsSummed();
  const Matrix pull = factors.trendPull =
      factors.byCourse(resamplePull(factors.byBin(factors.trendPull), from, to, bins));
  const Matrix course = factors.trend = Matrix(
      factors.byCourse(interpolate(factors.byBin(factors.trend), from, to)).leftCols(pull.cols()));
  passes.load(factors);
  holdTrend(factors, passes, pull, course,
            to > 1 ? passes.evidence(0).at("precision") : Matrix(0 * pull));
}

Passes::SiteArrays resampleSites(Passes::SiteArrays arrays, int64_t from, int64_t to,
                                 std::span<const Eigen::Index> factors) {
  for (auto &[name, runs] : arrays) {
    const double share = name == "mean" ? 1 : static_cast<double>(to) / static_cast<double>(from);
    for (Matrix &run : runs)
      run = share * interpolate(run(factors, Eigen::all), from, to);
  }
  return arrays;
}

} // namespace cassmc::runtime::newton
