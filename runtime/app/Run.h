#pragma once

#include "runtime/abi/cassmc_abi.h"

#include <span>

namespace cassmc::runtime {

/// Runs a command line, which starts with the program's name, and gives the exit status.
int runCommandLine(const cassmc_program &compiled, std::span<const char *const> arguments);

} // namespace cassmc::runtime
