#pragma once

#include "runtime/cli/Options.h"
#include "runtime/model/Program.h"

namespace cassmc::runtime {

/// Says how DATA is read, and saves it as read. Gives what goes to standard output.
std::string runInspect(const Options &options, const Program &program);

} // namespace cassmc::runtime
