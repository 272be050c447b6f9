#include "runtime/base/BlockScore.h"

#include <cmath>
#include <numeric>

namespace cassmc::runtime {

Measured BlockScore::measured() const {
  const double weight = std::accumulate(weights.begin(), weights.end(), 0.0);
  const double value = std::accumulate(sums.begin(), sums.end(), 0.0) / weight;
  // The usual error of a ratio of sums, to first order.
  double error = 0;
  for (size_t block = 0; block < sums.size(); ++block)
    error = std::hypot(error, sums[block] - value * weights[block]);
  const auto blocks = static_cast<double>(sums.size());
  return {value, error * std::sqrt(blocks / (blocks - 1)) / weight};
}

Measured BlockScore::leadOver(const BlockScore &other) const {
  BlockScore lead = *this;
  for (size_t block = 0; block < sums.size(); ++block)
    lead.sums[block] =
        higherIsBetter ? sums[block] - other.sums[block] : other.sums[block] - sums[block];
  return lead.measured();
}

} // namespace cassmc::runtime
