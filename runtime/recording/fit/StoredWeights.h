// The entries take all inputs' weights in one array, on standardised regressors. A fit file has
// each input's own, lag by lag and in its units, and baselines for inputs of 0.
#pragma once

#include "runtime/engine/program/Parameters.h"
#include "runtime/recording/design/Coding.h"

namespace cassmc::runtime {

/// Whether only the entries have it, and no file.
bool isWorkingArray(const Slot &slot, const Settings &settings);

/// As a file has them.
Parameters storedForm(Parameters values, const Codings &codings, const Program &program);

/// The reverse. The `codings` may lack their columns, if the file has nothing but the weights.
Parameters workingForm(Parameters stored, Codings &codings, const Program &program,
                       const std::string &path);

/// The derivatives in the stored parameters.
Parameters storedGradient(Parameters gradient, const Codings &codings, const Program &program);

} // namespace cassmc::runtime
