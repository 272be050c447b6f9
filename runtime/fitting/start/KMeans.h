#pragma once

#include "runtime/base/Array.h"
#include "runtime/base/Random.h"

namespace cassmc::runtime {

/// The cluster of each row of `points`. As many clusters are used as there are, or as there are
/// points, even if points coincide.
std::vector<int64_t> kMeans(const Array &points, int64_t clusters, Random &random);

/// The mean of each cluster's points, and zeros for an empty one.
Array clusterCentres(const Array &points, std::span<const int64_t> labels, int64_t clusters);

} // namespace cassmc::runtime
