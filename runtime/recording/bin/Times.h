// When the bins of a recording fall.
#pragma once

#include "runtime/base/Recording.h"
#include "runtime/formats/common/SourceArray.h"

namespace cassmc::runtime {

/// Spreads times of shape [bins] or [trials, bins] to the latter.
std::vector<double> timesOfEveryBin(const Recording &recording, const SourceArray &times);

/// Refuses times that are missing or do not increase, but for those of padding. Gives the median
/// step, if there is a step.
std::optional<double> checkTimes(const Recording &recording, const std::string &label);

/// How far times may lie off an even grid, in steps: by their rounding, within these bounds.
struct Slack {
  double least, most;
};

/// The step between the recording's times, if they are even.
std::optional<double> evenStep(const Recording &recording, Slack slack);

/// The first step between bins that is not the bin width, as "trial 0, bin 3", if there is one.
std::optional<std::string> findUnevenStep(const Recording &recording);

/// Whether two widths are the same but for the rounding of times.
bool sameWidth(double first, double second);

} // namespace cassmc::runtime
