// Event times as counts in a recording's bins.
#pragma once

#include "runtime/recording/design/Coding.h"

namespace cassmc::runtime {

/// `times` are one list for all trials, or have a row for each, and NaN is no event. `starts` are
/// those of the bins, [trials, bins]. Events outside a trial count as far as the lags reach into
/// it.
InputValues binEvents(const Array &times, bool hasRowForEachTrial, const Array &starts,
                      double width, const InputSettings &input);

} // namespace cassmc::runtime
