// Which channels lie near which.
#pragma once

#include "runtime/base/Array.h"

namespace cassmc::runtime {

/// Some rows of `points` [any, dimensions], cut again and again across their widest axis into the
/// fewest patches of a given size, as equal as they can be. Ties go by the rows' numbers. The
/// points must outlive it.
class PointTree {
public:
  PointTree(const Array &points, std::vector<int64_t> chosen, int64_t patchSize);

  /// Neighbours in the list lie near each other.
  std::vector<std::span<const int64_t>> patches() const;

  struct Neighbour {
    double squaredDistance;
    int64_t row;
    auto operator<=>(const Neighbour &) const = default;
  };
  /// The at most `count` chosen rows that are nearest to any of `rows`, from the nearest on.
  std::vector<Neighbour> nearest(std::span<const int64_t> rows, int64_t count) const;

private:
  struct Box {
    std::vector<double> low, high;
    double squaredDistanceTo(const Box &other) const;
  };
  struct Node {
    int64_t first, count;
    Box box;
    size_t second = 0; ///< The first child comes next. A patch has neither.
  };

  std::span<const double> pointAt(int64_t row) const;
  std::span<const int64_t> rowsOf(const Node &node) const;
  Box boxAround(std::span<const int64_t> rows) const;
  void grow(int64_t first, int64_t count, int64_t patches);

  const Array &points;
  std::vector<int64_t> order;
  std::vector<Node> nodes;
};

} // namespace cassmc::runtime
