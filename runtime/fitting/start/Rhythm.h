#pragma once

#include "runtime/fitting/start/ChannelScales.h"

namespace cassmc::runtime {

struct Rhythm {
  double period;   ///< In bins.
  double strength; ///< About the share of the variance that stands out in its peak.
  double evidence; ///< How much likelier the data are with that peak than without, in nats.
};

/// The varying channels' mean spectrum, each in its own deviations, at evenly spaced log periods.
struct PowerSpectrum {
  std::vector<double> periods; ///< In bins, from 2 up.
  std::vector<double> powers;  ///< White noise has 1.
};
PowerSpectrum measureSpectrum(const Recording &recording, std::span<const Segment> segments,
                              std::span<const ChannelScale> scales);

/// The peaks of the varying channels' mean spectrum, the most evident first.
std::vector<Rhythm> findRhythms(const Recording &recording, std::span<const Segment> segments,
                                std::span<const ChannelScale> scales);

} // namespace cassmc::runtime
