#pragma once

#include "runtime/base/Recording.h"

namespace cassmc::runtime {

/// Of one channel's observed values. All are 0 if it has none.
struct Moments {
  int64_t count = 0;
  double mean = 0;
  double variance = 0; ///< Exactly 0 if the values differ by no more than rounding.
};

std::vector<Moments> channelMoments(const Recording &recording, std::span<const Segment> segments);

double median(std::vector<double> values);

/// At most `wanted` of the numbers below `count`, evenly spread from the first to the last.
std::vector<int64_t> evenlySpread(int64_t count, int64_t wanted);

/// Channels that often mean a fault in the recording. Each is in at most one list.
struct OddChannels {
  std::vector<int64_t> unobserved;
  std::vector<int64_t> constant;
  std::vector<int64_t>
      flatlining; ///< Constant for far longer than the rest of the channel explains.
  std::vector<int64_t> duplicate; ///< Equal to an earlier channel.
  /// For every channel, how many have its values, itself among them. It is 1 for a constant one.
  std::vector<double> copies;
};

OddChannels findOddChannels(const Recording &recording);

} // namespace cassmc::runtime
