// Runs the threads of a launch as fibers, one at a time.
#pragma once

#include "tests/standin/Cuda.h"
#include "tests/standin/device/Launch.h"
#include "tests/standin/device/Memory.h"

namespace cassmc::standin {

/// Runs a launch to its end, or throws a Failure at its first fault. Not reentrant.
Tally runKernel(const Launch &launch, Memory &memory);

/// Abandons the launch from inside one of its threads. `deed` is what that thread does wrong.
[[noreturn]] void fault(Status status, uint32_t line, const std::string &deed);

} // namespace cassmc::standin
