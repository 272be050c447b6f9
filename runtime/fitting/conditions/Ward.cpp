#include "runtime/fitting/conditions/Ward.h"

#include <algorithm>
#include <map>
#include <numeric>

namespace cassmc::runtime {

std::vector<int64_t> clusterByWard(const Eigen::MatrixXd &points, int64_t count) {
  using Eigen::Index;
  const Index size = points.cols();
  // Twice what merging two clusters adds to the sum of squares. One that is gone costs infinitely
  // much.
  Eigen::MatrixXd costs = points.transpose() * points;
  const Eigen::VectorXd squares = costs.diagonal();
  costs = ((-2 * costs).colwise() + squares).rowwise() + squares.transpose();
  costs.diagonal().setConstant(HUGE_VAL);
  Eigen::ArrayXd members = Eigen::ArrayXd::Ones(size);
  std::vector<Index> nearest(size), owner(size);
  std::iota(owner.begin(), owner.end(), 0);
  for (Index at = 0; at < size; ++at)
    costs.col(at).minCoeff(&nearest[at]);

  for (Index left = size; left > count; --left) {
    Index kept = 0;
    for (Index at = 0; at < size; ++at)
      if (costs(nearest[at], at) < costs(nearest[kept], kept))
        kept = at;
    const Index gone = nearest[kept];
    // Lance and Williams's update.
    const Eigen::ArrayXd merged =
        ((members + members[kept]) * costs.col(kept).array() +
         (members + members[gone]) * costs.col(gone).array() - members * costs(gone, kept)) /
        (members + members[kept] + members[gone]);
    costs.col(kept) = merged;
    costs.row(kept) = merged.transpose();
    costs.col(gone).setConstant(HUGE_VAL);
    costs.row(gone).setConstant(HUGE_VAL);
    members[kept] += members[gone];
    std::ranges::replace(owner, gone, kept);
    // A merger never comes nearer to a cluster than both of its parts were.
    for (Index at = 0; at < size; ++at)
      if (at == kept || nearest[at] == kept || nearest[at] == gone)
        costs.col(at).minCoeff(&nearest[at]);
  }

  std::map<Index, int64_t> numbers;
  std::vector<int64_t> clusters;
  clusters.reserve(size);
  for (Index own : owner)
    clusters.push_back(numbers.try_emplace(own, std::ssize(numbers)).first->second);
  return clusters;
}

} // namespace cassmc::runtime
