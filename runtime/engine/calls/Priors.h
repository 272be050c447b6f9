// The priors that the model file gives its parameters.
#pragma once

#include "runtime/engine/device/VectorSpace.h"

namespace cassmc::runtime {

class Priors {
public:
  /// Nothing if no entry that moves has a prior.
  static std::optional<Priors> of(const ParameterLayout &layout, VectorSpace &vectors);

  /// Minus their log density at a flat vector, up to a constant.
  double penalty(Region values, Buffer &gradient);

private:
  explicit Priors(VectorSpace &vectors) : vectors(&vectors), surprise(vectors.zeros()) {}

  VectorSpace *vectors;
  Buffer surprise, centre, sharpness, inLogs;
};

} // namespace cassmc::runtime
