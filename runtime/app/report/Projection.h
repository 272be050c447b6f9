#pragma once

#include "runtime/app/report/Plot.h"
#include "runtime/fitting/predict/FittedModel.h"

namespace cassmc::runtime {

/// A field's channels on the page's plane.
struct Projection {
  Projection(const FittedModel &model, const Slot &positions);

  /// Empty axes that hold all the channels.
  Plot plot() const { return {520, 420, across, up, !isFlat}; }

  std::vector<double> x, y; ///< Of each channel.
  Plot::Axis across, up;
  bool isFlat; ///< Whether the channels lie on a line, so that y is their number.
};

} // namespace cassmc::runtime
