// How many of a model's factors the data has a use for. docs/evaluation.md gives the rule.
#pragma once

#include "runtime/base/Recording.h"
#include "runtime/engine/calls/BoundModel.h"

namespace cassmc::runtime {

struct Dimension {
  int64_t used = 0, offered = 0;
  /// Whether all are used, although the channels would allow more. Rhythms and fixed loadings
  /// are as many as the user knows of.
  bool isExhausted = false;
};

/// For a model that was fitted to so many bins of a recording like this one.
Dimension findDimension(const BoundModel &model, const Recording &recording, double bins);

} // namespace cassmc::runtime
