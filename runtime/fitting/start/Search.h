// Starting values that only the loss can choose.
#pragma once

#include "runtime/engine/calls/DeviceData.h"
#include "runtime/engine/program/Parameters.h"

namespace cassmc::runtime {

/// A written process noise knows nothing of the data's units, so each learned one is scaled by the
/// best power of ten. A rhythm that never fades has a minimum for each number of cycles in a trial,
/// so its period goes to the best one nearby.
void searchStarts(Parameters &start, Device &device, const ParameterLayout &layout,
                  DeviceData &data, int64_t trainingCount, int64_t longestTrial);

} // namespace cassmc::runtime
