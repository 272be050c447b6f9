// The bounds of the model file, as a map from an optimiser's vector to coordinates within them.
#pragma once

#include "runtime/engine/device/VectorSpace.h"
#include "runtime/fitting/optimize/Coordinates.h"

namespace cassmc::runtime {

class BoundsFold {
public:
  /// Nothing if no entry that moves has a bound.
  static std::optional<BoundsFold> of(const ParameterLayout &layout, const Coordinates &coordinates,
                                      VectorSpace &vectors);

  /// Valid until the next call. It takes 0 to 0, unless that lies on a bound.
  Region fold(Region free);
  /// Takes a gradient with respect to the result of `fold` to one with respect to `free`.
  void pullBack(Region free, Buffer &gradient);

private:
  explicit BoundsFold(VectorSpace &vectors) : vectors(&vectors), folded(vectors.zeros()) {}

  VectorSpace *vectors;
  Buffer folded, shift, lower, upper;
};

} // namespace cassmc::runtime
