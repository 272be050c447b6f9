// Averages over the trials of each condition.
#pragma once

#include "runtime/base/Recording.h"

namespace cassmc::runtime {

/// The mean over channels of R squared between the condition averages of `rates` and of the
/// recording, both over its observed entries in the segments. A trial of condition -1 is left out.
double psthScore(std::span<const double> rates, const Recording &recording,
                 std::span<const Segment> segments, std::span<const int64_t> conditions);

/// The same against given averages, in which each condition is a trial.
double psthScoreAgainst(const Recording &averages, std::span<const double> rates,
                        std::span<const Segment> segments, std::span<const int64_t> conditions);

} // namespace cassmc::runtime
