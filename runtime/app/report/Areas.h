// How much of each area's variance is its own.
#pragma once

#include "runtime/fitting/predict/FittedModel.h"

namespace cassmc::runtime {

/// Of the signal, on the model's scale and for an average channel.
struct AreaVariance {
  std::string name;
  int64_t channels = 0;
  double own = 0;    ///< From the components that reach no other area.
  double shared = 0; ///< From the rest.

  double privateShare() const { return own > 0 ? own / (own + shared) : 0; }
};

/// Of the areas that have channels. It is empty if no component has labels.
std::vector<AreaVariance> splitAreas(const FittedModel &model, const Recording &recording,
                                     std::span<const Segment> segments);

} // namespace cassmc::runtime
