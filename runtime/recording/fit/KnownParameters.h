// The parameters that are known before any training: from the fit, the flags and the model file.
#pragma once

#include "runtime/formats/common/SourceArray.h"
#include "runtime/recording/Inputs.h"

namespace cassmc::runtime {

/// `ownPositions` are those in the recording's file.
Inputs withParameters(Recording recording, const std::optional<SourceArray> &ownPositions,
                      const Request &request, Use use, const Program &program, const Fit &fit);

} // namespace cassmc::runtime
