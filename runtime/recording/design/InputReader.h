// Reads what --input names: a signal, a value or a category for each trial, or event times.
#pragma once

#include "runtime/recording/Request.h"
#include "runtime/recording/bin/Reshape.h"
#include "runtime/recording/design/Coding.h"

namespace cassmc::runtime {

/// Gives the regressors of the recording and of any forecast. Without `codings` from a fit, it
/// finds them. Inputs are measured from their means only if `centres`.
Design readDesign(Codings &codings, const Request &request, const Recording &recording,
                  const Reshaping &reshaping, const Settings &settings, bool centres);

} // namespace cassmc::runtime
