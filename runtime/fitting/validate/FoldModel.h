// The model's part in a fold: it learns from the training bins, and predicts the test bins.
#pragma once

#include "runtime/fitting/Dimension.h"
#include "runtime/fitting/validate/Folds.h"
#include "runtime/recording/Inputs.h"

namespace cassmc::runtime {

struct FoldFit {
  Inputs inputs; ///< With the trained parameters, and without the recording's values.
  History history;
  Dimension dimension;
};

/// Fits a copy of `raw` that has only the fold's training bins. It takes from `known` what the
/// model file and the flags give.
FoldFit fitFold(const Inputs &known, const Recording &raw, const Fold &fold, int64_t epochs,
                uint64_t seed, Device &device, const Program &program);

/// From a copy of `raw` that has only the held-in channels of the test bins.
Rates predictFold(const Inputs &fitted, const Recording &raw, const Fold &fold, Device &device,
                  const Program &program);

} // namespace cassmc::runtime
