// The inverse of a Hessian that is known by its products, along a few of its directions.
#pragma once

#include <Eigen/Core>

#include <functional>
#include <span>
#include <vector>

namespace cassmc::runtime {

/// A coordinate, or two that move as one.
struct Direction {
  int64_t place, twin;
  /// A lower curvature than this, even with all else known, leaves it undetermined.
  double leastCurvature;
};

struct Variances {
  /// Along each direction. It is infinite where some combination with others leaves the loss flat.
  Eigen::VectorXd values;
  bool settled; ///< Otherwise they are too low, as more of the other coordinates would add to them.
};

using HessianProduct = std::function<Eigen::VectorXd(const Eigen::VectorXd &)>;

/// `others` is 1 for the further coordinates that are free, and else 0. Their curvatures should be
/// roughly alike.
Variances invertAlong(const HessianProduct &times, std::span<const Direction> directions,
                      const Eigen::VectorXd &others);

} // namespace cassmc::runtime
