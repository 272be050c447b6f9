#pragma once

#include <cmath>
#include <span>
#include <vector>

namespace cassmc::runtime {

/// The weighted mean of some points. NaN if they have no weight.
class Centroid {
public:
  explicit Centroid(size_t dimensions) : sums(dimensions) {}

  /// Points and weights that are not finite are left out.
  void add(std::span<const double> point, double weight = 1) {
    for (double coordinate : point)
      if (!std::isfinite(coordinate * weight))
        return;
    for (size_t axis = 0; axis < sums.size(); ++axis)
      sums[axis] += weight * point[axis];
    total += weight;
  }

  void appendTo(std::vector<double> &coordinates) const {
    for (double sum : sums)
      coordinates.push_back(total != 0 ? sum / total : NAN);
  }

private:
  std::vector<double> sums;
  double total = 0;
};

} // namespace cassmc::runtime
