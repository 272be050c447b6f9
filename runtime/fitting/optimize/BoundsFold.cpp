#include "runtime/fitting/optimize/BoundsFold.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

/// Stands for no bound.
constexpr double farAway = 1e9;

double coordinateOf(double bound, const Coordinates &coordinates, int64_t at) {
  const double units = (bound - coordinates.origin[at]) / coordinates.unit[at];
  const double free = coordinates.positive[at] == 0 ? units
                      : units > 0                   ? std::log(units)
                                                    : -farAway;
  return std::clamp(free, -farAway, farAway);
}

/// What must be added to 0 so that the fold gives 0 back, if a bound lies so far below. On the
/// bound itself the slope vanishes, and no optimiser would leave it.
double shiftFrom(double distance, double margin) {
  if (distance >= margin)
    return 0;
  return std::max(std::sqrt(4 * margin * distance), margin / 2) - margin - distance;
}

} // namespace

std::optional<BoundsFold> BoundsFold::of(const ParameterLayout &layout,
                                         const Coordinates &coordinates, VectorSpace &vectors) {
  std::vector<double> shift, lower, upper;
  for (const Slot &slot : layout.slots)
    for (int64_t entry = 0, count = slot.isConstrained() ? slot.size() : 0; entry < count;
         ++entry) {
      const cassmc_knowledge &known = slot.knownOf(entry);
      const int64_t at = slot.offset + entry;
      if (coordinates.unit[at] <= 0 || (std::isinf(known.least) && std::isinf(known.most)))
        continue;
      shift.resize(layout.length);
      lower.resize(layout.length, -farAway);
      upper.resize(layout.length, farAway);
      lower[at] = std::min(coordinateOf(known.least, coordinates, at), 0.0);
      upper[at] = std::max(coordinateOf(known.most, coordinates, at), 0.0);
      const double margin = std::min((upper[at] - lower[at]) / 4, CASSMC_FOLD_MARGIN);
      shift[at] = shiftFrom(-lower[at], margin) - shiftFrom(upper[at], margin);
    }
  if (shift.empty())
    return std::nullopt;
  BoundsFold bounds(vectors);
  bounds.shift = vectors.make(shift);
  bounds.lower = vectors.make(lower);
  bounds.upper = vectors.make(upper);
  return bounds;
}

Region BoundsFold::fold(Region free) {
  vectors->apply("vector.fold", folded,
                 {{"free", free}, {"shift", shift}, {"lower", lower}, {"upper", upper}});
  return folded;
}

void BoundsFold::pullBack(Region free, Buffer &gradient) {
  vectors->apply("vector.fold_back", gradient,
                 {{"free", free},
                  {"shift", shift},
                  {"lower", lower},
                  {"upper", upper},
                  {"gradient", gradient}});
}

} // namespace cassmc::runtime
