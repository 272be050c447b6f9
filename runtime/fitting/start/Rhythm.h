#pragma once

#include "runtime/fitting/start/ChannelScales.h"

namespace cassmc::runtime {

struct Rhythm {
  double period;   ///< In bins.
  double strength; ///< About the share of the variance that stands out in its peak.
};

/// The peaks of the varying channels' mean spectrum, the strongest first.
std::vector<Rhythm> findRhythms(const Recording &recording, std::span<const Segment> segments,
                                std::span<const ChannelScale> scales);

} // namespace cassmc::runtime
