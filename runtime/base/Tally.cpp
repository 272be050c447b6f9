#include "runtime/base/Tally.h"

#include "runtime/base/ThreadPool.h"

#include <algorithm>
#include <map>

namespace cassmc::runtime {

Tally tallyCounts(const Recording &recording, std::span<const Segment> segments) {
  constexpr int64_t common = 64, channelsPerTask = 2048;
  const int64_t channels = recording.held().count;
  std::vector<std::map<double, double>> found(channels);
  const int64_t width = std::min(channelsPerTask, channels / (2 * sharedPool().size()) + 1);
  parallelRanges(channels, width, [&](int64_t first, int64_t last) {
    const int64_t count = last - first;
    std::vector<int64_t> table(common * count);
    for (const Segment &segment : segments)
      for (int64_t bin = segment.first; bin < segment.end(); ++bin)
        for (int64_t at = 0; double value : recording.read(segment.trial, bin, first, count)) {
          if (value < common)
            ++table[static_cast<int64_t>(value) * count + at];
          else if (value >= common) // And not missing.
            ++found[first + at][value];
          ++at;
        }
    for (int64_t value = 0; value < common; ++value)
      for (int64_t at = 0; at < count; ++at)
        if (const int64_t times = table[value * count + at]; times > 0)
          found[first + at][static_cast<double>(value)] = static_cast<double>(times);
  });

  size_t rows = 1;
  for (const auto &ofChannel : found)
    rows = std::max(rows, ofChannel.size());
  if (recording.sharded) // The ranks add up their sums row by row.
    rows = static_cast<size_t>(ranks::most(static_cast<double>(rows)));
  Tally tally{std::vector<double>(rows * channels), std::vector<double>(rows * channels), {}};
  for (int64_t channel = 0; channel < channels; ++channel) {
    double entries = 0, sum = 0;
    for (int64_t at = channel; auto [count, times] : found[channel]) {
      tally.counts[at] = count;
      tally.times[at] = times;
      entries += times;
      sum += times * count;
      at += channels;
    }
    tally.means.push_back(sum / std::max(entries, 1.0));
    tally.entries += entries;
  }
  tally.entries = recording.pooled(tally.entries);
  return tally;
}

} // namespace cassmc::runtime
