#pragma once

#include <Eigen/Core>

#include <vector>

namespace cassmc::runtime {

/// Ward's clustering of the columns of `points` into `count` clusters, which are numbered from 0 in
/// the order of their first members. Time and memory are quadratic in the points.
std::vector<int64_t> clusterByWard(const Eigen::MatrixXd &points, int64_t count);

} // namespace cassmc::runtime
