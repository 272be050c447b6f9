#pragma once

#include "compiler/tools/cassmc/Options.h"

namespace cassmc::driver {

/// Prints a table of the models and the baselines, from the best down.
void compare(const CompareCommand &command);

} // namespace cassmc::driver
