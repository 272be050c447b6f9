#include "runtime/fitting/start/KMeans.h"

#include "runtime/base/ThreadPool.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

constexpr int mostIterations = 30;

std::span<const double> rowOf(const Array &array, int64_t row) {
  return std::span(array.values).subspan(row * array.shape[1], array.shape[1]);
}

double squaredDistance(std::span<const double> from, std::span<const double> to) {
  double sum = 0;
  for (size_t axis = 0; axis < from.size(); ++axis)
    sum += (from[axis] - to[axis]) * (from[axis] - to[axis]);
  return sum;
}

/// k-means++: each centre is a point drawn in proportion to its squared distance from the others.
Array seedCentres(const Array &points, int64_t clusters, Random &random) {
  const int64_t count = points.shape[0];
  Array centres{{clusters, points.shape[1]}, {}};
  std::vector<double> distances(count, INFINITY), cumulative(count);
  for (int64_t cluster = 0, chosen = random.below(count); cluster < clusters; ++cluster) {
    std::span<const double> centre = rowOf(points, chosen);
    centres.values.insert(centres.values.end(), centre.begin(), centre.end());
    for (int64_t point = 0; point < count; ++point)
      distances[point] = std::min(distances[point], squaredDistance(rowOf(points, point), centre));
    std::partial_sum(distances.begin(), distances.end(), cumulative.begin());
    double draw = random.uniform() * cumulative.back();
    chosen = std::upper_bound(cumulative.begin(), cumulative.end() - 1, draw) - cumulative.begin();
  }
  return centres;
}

std::vector<int64_t> nearestCentres(const Array &points, const Array &centres) {
  std::vector<int64_t> labels(points.shape[0]);
  parallelRanges(points.shape[0], 512, [&](int64_t first, int64_t last) {
    for (int64_t point = first; point < last; ++point) {
      double least = INFINITY;
      for (int64_t cluster = 0; cluster < centres.shape[0]; ++cluster)
        if (double distance = squaredDistance(rowOf(points, point), rowOf(centres, cluster));
            distance < least) {
          least = distance;
          labels[point] = cluster;
        }
    }
  });
  return labels;
}

/// Gives each empty cluster half of the largest.
void fillEmptyClusters(std::vector<int64_t> &labels, int64_t clusters) {
  std::vector<int64_t> sizes(clusters);
  for (int64_t label : labels)
    ++sizes[label];
  for (int64_t cluster = 0; cluster < clusters; ++cluster) {
    if (sizes[cluster] > 0)
      continue;
    int64_t largest = std::ranges::max_element(sizes) - sizes.begin();
    for (int64_t &label : labels)
      if (label == largest && sizes[cluster] + 1 < sizes[largest]) {
        label = cluster;
        --sizes[largest];
        ++sizes[cluster];
      }
  }
}

} // namespace

std::vector<int64_t> kMeans(const Array &points, int64_t clusters, Random &random) {
  const int64_t count = points.shape[0];
  std::vector<int64_t> labels(count);
  if (count <= clusters) {
    std::iota(labels.begin(), labels.end(), 0);
    return labels;
  }

  Array centres = seedCentres(points, clusters, random);
  for (int iteration = 0; iteration < mostIterations; ++iteration) {
    std::vector<int64_t> previous = std::exchange(labels, nearestCentres(points, centres));
    fillEmptyClusters(labels, clusters);
    if (labels == previous)
      break;
    centres = clusterCentres(points, labels, clusters);
  }
  return labels;
}

Array clusterCentres(const Array &points, std::span<const int64_t> labels, int64_t clusters) {
  const int64_t dimensions = points.shape[1];
  std::vector<double> sizes(clusters);
  for (int64_t label : labels)
    ++sizes[label];
  Array centres = Array::filled({clusters, dimensions}, 0);
  for (int64_t point = 0; point < points.shape[0]; ++point)
    for (int64_t axis = 0; axis < dimensions; ++axis)
      centres.values[labels[point] * dimensions + axis] +=
          rowOf(points, point)[axis] / sizes[labels[point]];
  return centres;
}

} // namespace cassmc::runtime
