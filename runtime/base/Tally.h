// How often each channel has each count, which is all that some sums need of a recording.
#pragma once

#include "runtime/base/Recording.h"

namespace cassmc::runtime {

struct Tally {
  /// [rows, held channels]. A channel with fewer different counts is padded with no times of 0.
  std::vector<double> counts, times;
  std::vector<double> means; ///< Of the held channels.
  double entries = 0;        ///< Of all channels.

  int64_t rows() const { return std::ssize(counts) / std::ssize(means); }
};

/// The recording must hold counts.
Tally tallyCounts(const Recording &recording, std::span<const Segment> segments);

} // namespace cassmc::runtime
