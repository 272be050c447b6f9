// Error bars of a fit's parameters. docs/training.md says how they are found.
#pragma once

#include "runtime/engine/device/Device.h"
#include "runtime/recording/Inputs.h"

namespace cassmc::runtime {

/// Of all but the large arrays, for inputs that are on the model's scale and hold the fitted
/// values. `share` of the recording was used for training. It warns of what the data do not
/// determine.
Parameters findStandardErrors(Device &device, const Program &program, const Inputs &inputs,
                              double share);

} // namespace cassmc::runtime
