// Error bars for the inputs' weights. docs/experiments.md has the formula.
#pragma once

#include "runtime/fitting/predict/FittedModel.h"

namespace cassmc::runtime {

/// Gives the standard errors of each input's weights as a fit file has them, and adds what bands
/// need to the `evidence`. Training used a `share` of the recording.
Parameters weighInputs(const FittedModel &model, const Recording &recording, const Codings &codings,
                       double share, std::optional<Evidence> &evidence);

} // namespace cassmc::runtime
