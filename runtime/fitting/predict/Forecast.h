// A forecast is the estimate in missing bins that follow a trial.
#pragma once

#include "runtime/base/Array.h"
#include "runtime/base/Recording.h"

namespace cassmc::runtime {

/// Lengthens the recording, and each segment by `count` missing bins a bin width apart. Segments
/// start at their trials' first bins, and what lies outside them is dropped.
void appendMissingBins(Recording &recording, std::span<Segment> segments, int64_t count);

/// The times of those bins, [trials, count].
Array forecastTimes(const Recording &extended, std::span<const Segment> segments, int64_t count);

} // namespace cassmc::runtime
