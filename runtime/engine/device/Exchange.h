// What generated code calls to move arrays between ranks.
#pragma once

#include "runtime/engine/device/Device.h"

namespace cassmc::runtime {

/// Says whose memory the entry that is about to run will hand over.
void exchangeThrough(Device &device);

} // namespace cassmc::runtime
