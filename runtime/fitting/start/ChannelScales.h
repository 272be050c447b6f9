#pragma once

#include "runtime/base/Recording.h"

namespace cassmc::runtime {

/// A channel's own units. Starting values and steps are measured in them, so that a fit does not
/// depend on the units of the data.
struct ChannelScale {
  double mean = 0;
  double deviation = 1; ///< Always positive: a channel without one borrows from the others.
  bool varies = false;
  /// The share of the variance that does not carry over to the next bin. It is positive.
  double roughness = 1;
  double entries = 0; ///< Observed in training.
};

/// Taken from the `training` segments. With `zeroMean`, deviations are about zero.
std::vector<ChannelScale> measureChannels(const Recording &recording,
                                          std::span<const Segment> training, bool zeroMean);

/// The same on the scale of a log rate, for counts.
std::vector<ChannelScale> onLogScale(std::vector<ChannelScale> scales);

/// The expected count of all a channel's entries, from a scale that `onLogScale` gave.
double totalCount(const ChannelScale &logScale);

/// The standardised values of about `count` of the channels that vary, evenly spread. A very long
/// recording gives fewer.
Recording sampleChannels(const Recording &recording, std::span<const ChannelScale> scales,
                         int64_t count);

} // namespace cassmc::runtime
