// Dense arrays on the host.
#pragma once

#include <cstdint>
#include <functional>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

namespace cassmc::runtime {

/// Extents, the slowest axis first. A scalar has none.
using Shape = std::vector<int64_t>;

inline int64_t elementCount(const Shape &shape) {
  return std::accumulate(shape.begin(), shape.end(), int64_t{1}, std::multiplies<>());
}

/// The size of an array that may be too large to count in integers.
inline double byteCount(const Shape &shape, double elementBytes) {
  return std::accumulate(shape.begin(), shape.end(), elementBytes, std::multiplies<double>());
}

/// Values in row-major order.
struct Array {
  Shape shape;
  std::vector<double> values;

  static Array filled(Shape shape, double value) {
    std::vector<double> values(elementCount(shape), value);
    return {std::move(shape), std::move(values)};
  }

  int64_t rank() const { return std::ssize(shape); }
  bool operator==(const Array &) const = default;
};

/// The array whose axis k is axis `order[k]` of `array`.
Array transposed(Array array, std::span<const int64_t> order);

} // namespace cassmc::runtime
