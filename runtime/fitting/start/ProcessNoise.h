#pragma once

#include "runtime/engine/calls/DeviceData.h"
#include "runtime/engine/program/Parameters.h"

namespace cassmc::runtime {

/// Multiplies each learned process noise by the power of ten that suits the first `trainingCount`
/// segments. A written one may be in other units than the data, and from so far off an optimiser
/// tends to lose one of the variances on the way.
void rescaleProcessNoise(Parameters &start, Device &device, const ParameterLayout &layout,
                         DeviceData &data, int64_t trainingCount);

} // namespace cassmc::runtime
