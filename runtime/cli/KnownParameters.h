// The parameters that are known before any training: from the fit, the flags and the model file.
#pragma once

#include "runtime/cli/Inputs.h"
#include "runtime/io/SourceArray.h"

namespace cassmc::runtime {

/// `ownPositions` are those in the recording's file. Only the fit command may lack a parameter.
Inputs withParameters(Recording recording, const std::optional<SourceArray> &ownPositions,
                      const Options &options, const Program &program, const Fit &fit);

} // namespace cassmc::runtime
