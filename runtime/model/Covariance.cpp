#include "runtime/model/Covariance.h"

#include <algorithm>
#include <cmath>
#include <optional>

namespace cassmc::runtime {
namespace {

/// The Cholesky factor of the matrix with these entries, unless a pivot is `leastPivot` or less.
template <typename Function>
std::optional<std::vector<double>> cholesky(int64_t size, Function entry, double leastPivot) {
  std::vector<double> factor(size * size);
  for (int64_t i = 0; i < size; ++i)
    for (int64_t j = 0; j <= i; ++j) {
      const double *row = &factor[i * size], *above = &factor[j * size];
      const double rest = entry(i, j) - std::inner_product(row, row + j, above, 0.0);
      if (i == j && rest <= leastPivot)
        return std::nullopt;
      factor[i * size + j] = i == j ? std::sqrt(rest) : rest / above[j];
    }
  return factor;
}

double symmetricEntry(const Array &matrix, int64_t i, int64_t j) {
  const int64_t size = matrix.shape[0];
  return std::midpoint(matrix.values[i * size + j], matrix.values[j * size + i]);
}

} // namespace

bool isSemidefinite(const Array &covariance) {
  double slack = 0;
  for (double value : covariance.values)
    slack = std::max(slack, 1e-3 * std::abs(value));
  auto widened = [&](int64_t i, int64_t j) {
    return symmetricEntry(covariance, i, j) + (i == j ? slack : 0);
  };
  return slack == 0 || cholesky(covariance.shape[0], widened, 0).has_value();
}

std::vector<double> lowerFactor(const Array &covariance) {
  constexpr double leastPivot = 1e-8, firstOpening = 1e-3;
  const int64_t size = covariance.shape[0];
  auto deviation = [&](int64_t i) {
    return std::sqrt(std::max(symmetricEntry(covariance, i, i), 0.0));
  };
  for (double opening = 0;; opening = std::max(10 * opening, firstOpening)) {
    auto correlation = [&](int64_t i, int64_t j) {
      const double scale = deviation(i) * deviation(j);
      return i == j ? 1 + opening : (scale > 0 ? symmetricEntry(covariance, i, j) / scale : 0);
    };
    if (auto factor = cholesky(size, correlation, leastPivot)) {
      for (int64_t i = 0; i < size * size; ++i)
        (*factor)[i] *= deviation(i / size);
      return *factor;
    }
  }
}

} // namespace cassmc::runtime
