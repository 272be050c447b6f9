#include "runtime/base/Array.h"

#include "runtime/base/Memory.h"

#include <algorithm>

namespace cassmc::runtime {

Array transposed(Array array, std::span<const int64_t> order) {
  if (std::ranges::is_sorted(order))
    return array;
  requireMemory(byteCount(array.shape, sizeof(double)), "reordering the axes of the data");

  Shape shape;
  std::vector<int64_t> strides;
  for (int64_t axis : order) {
    shape.push_back(array.shape[axis]);
    strides.push_back(elementCount({array.shape.begin() + axis + 1, array.shape.end()}));
  }

  Array result = Array::filled(shape, 0);
  std::vector<int64_t> index(shape.size());
  int64_t source = 0;
  for (double &value : result.values) {
    value = array.values[source];
    for (int64_t axis = result.rank() - 1; axis >= 0; --axis) {
      source += strides[axis];
      if (++index[axis] < shape[axis])
        break;
      source -= strides[axis] * std::exchange(index[axis], 0);
    }
  }
  return result;
}

} // namespace cassmc::runtime
