#include "runtime/base/PointTree.h"

#include <algorithm>
#include <cmath>
#include <queue>

namespace cassmc::runtime {

PointTree::PointTree(const Array &points, std::vector<int64_t> chosen, int64_t patchSize)
    : points(points), order(std::move(chosen)) {
  if (!order.empty())
    grow(0, std::ssize(order), (std::ssize(order) - 1) / patchSize + 1);
}

std::span<const double> PointTree::pointAt(int64_t row) const {
  return std::span(points.values).subspan(row * points.shape[1], points.shape[1]);
}

std::span<const int64_t> PointTree::rowsOf(const Node &node) const {
  return std::span(order).subspan(node.first, node.count);
}

PointTree::Box PointTree::boxAround(std::span<const int64_t> rows) const {
  Box box{std::vector<double>(points.shape[1], INFINITY),
          std::vector<double>(points.shape[1], -HUGE_VAL)};
  for (int64_t row : rows)
    for (size_t axis = 0; double coordinate : pointAt(row)) {
      box.low[axis] = std::min(box.low[axis], coordinate);
      box.high[axis] = std::max(box.high[axis], coordinate);
      ++axis;
    }
  return box;
}

double PointTree::Box::squaredDistanceTo(const Box &other) const {
  double square = 0;
  for (size_t axis = 0; axis < low.size(); ++axis) {
    const double gap = std::max({low[axis] - other.high[axis], other.low[axis] - high[axis], 0.0});
    square += gap * gap;
  }
  return square;
}

void PointTree::grow(int64_t first, int64_t count, int64_t patches) {
  const std::span rows = std::span(order).subspan(first, count);
  const size_t own = nodes.size();
  nodes.push_back({first, count, boxAround(rows)});
  if (patches == 1) {
    std::ranges::sort(rows);
    return;
  }
  const Box &box = nodes.back().box;
  size_t widest = 0;
  for (size_t axis = 1; axis < box.low.size(); ++axis)
    if (box.high[axis] - box.low[axis] > box.high[widest] - box.low[widest])
      widest = axis;
  const int64_t before = count * (patches / 2) / patches;
  std::ranges::nth_element(rows, rows.begin() + before, {},
                           [&](int64_t row) { return std::pair(pointAt(row)[widest], row); });
  grow(first, before, patches / 2);
  nodes[own].second = nodes.size();
  grow(first + before, count - before, patches - patches / 2);
}

std::vector<std::span<const int64_t>> PointTree::patches() const {
  std::vector<std::span<const int64_t>> all;
  for (const Node &node : nodes)
    if (node.second == 0)
      all.push_back(rowsOf(node));
  return all;
}

/// Opens the nearest box first, until none could hold a nearer point than those found.
std::vector<PointTree::Neighbour> PointTree::nearest(std::span<const int64_t> rows,
                                                     int64_t count) const {
  auto distanceOf = [&](int64_t candidate) {
    double least = INFINITY;
    for (int64_t row : rows)
      least =
          std::min(least, std::inner_product(pointAt(row).begin(), pointAt(row).end(),
                                             pointAt(candidate).begin(), 0.0, std::plus(),
                                             [](double x, double y) { return (x - y) * (x - y); }));
    return least;
  };
  const Box around = boxAround(rows);
  using Closed = std::pair<double, size_t>;
  std::priority_queue<Closed, std::vector<Closed>, std::greater<>> closed;
  if (!nodes.empty())
    closed.emplace(0, 0);
  std::vector<Neighbour> found; // A heap, with the furthest first.
  while (!closed.empty() &&
         (std::ssize(found) < count || closed.top().first < found.front().squaredDistance)) {
    const size_t index = closed.top().second;
    closed.pop();
    if (const size_t second = nodes[index].second; second != 0) {
      for (size_t child : {index + 1, second})
        closed.emplace(around.squaredDistanceTo(nodes[child].box), child);
      continue;
    }
    for (int64_t row : rowsOf(nodes[index])) {
      found.push_back({distanceOf(row), row});
      std::ranges::push_heap(found);
      if (std::ssize(found) > count) {
        std::ranges::pop_heap(found);
        found.pop_back();
      }
    }
  }
  std::ranges::sort_heap(found);
  return found;
}

} // namespace cassmc::runtime
