#pragma once

#include "runtime/fitting/optimize/Departure.h"

namespace cassmc::runtime {

/// `train` for factors of counts, by Newton steps. The known parameters hold any trend in `layout`.
Snapshot trainByNewton(Device &device, const Program &program, const Recording &recording,
                       Departure &departure, const TrainingSettings &settings, Outset outset,
                       Supervisor &supervisor);

} // namespace cassmc::runtime
