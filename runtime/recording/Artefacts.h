// Electrical noise and movement cross the spike threshold on all channels together.
#pragma once

#include "runtime/base/Recording.h"

namespace cassmc::runtime {

/// Warns of bins of counts in which nearly every unit fires, unlike in the bins around them.
void warnOfArtefacts(const Recording &recording);

} // namespace cassmc::runtime
