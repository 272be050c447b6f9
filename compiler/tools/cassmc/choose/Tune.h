#pragma once

#include "compiler/tools/cassmc/Options.h"

namespace cassmc::driver {

/// Compiles, fits and scores variants of a model, and saves the best with its fit.
void tune(const TuneCommand &command);

} // namespace cassmc::driver
