#pragma once

#include "runtime/fitting/start/ChannelScales.h"

namespace cassmc::runtime {

/// The lag, in bins, at which the channels' mean autocorrelation has fallen to half of its peak.
/// Lag 0 is left out, so white noise does not shorten it. Data without memory gives 1.
double correlationBins(const Recording &recording, std::span<const Segment> segments,
                       std::span<const ChannelScale> scales);

} // namespace cassmc::runtime
