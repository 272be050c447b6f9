#include "runtime/fitting/newton/Coarse.h"

#include "runtime/fitting/newton/Steps.h"

#include <numbers>

namespace cassmc::runtime::newton {

int64_t safeSum(const Factors &factors, const Vector &typical, double binWidth, int64_t summed) {
  // Of the signal's power to the noise's, at the highest frequency that sums keep.
  constexpr double mostHidden = 0.05;
  const Vector precisions = factors.powers(typical);
  for (Eigen::Index j = 0; j < factors.count(); ++j)
    while (summed > 1 &&
           precisions[j] * maternSpectrum(factors.slotsOf(j).states,
                                          factors.lengthscales[j] / binWidth,
                                          std::numbers::pi / static_cast<double>(summed)) >
               mostHidden)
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

Matrix interpolate(const Matrix &course, int64_t from, int64_t to) {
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
