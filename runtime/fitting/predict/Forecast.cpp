#include "runtime/fitting/predict/Forecast.h"

#include "runtime/base/Memory.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {

void appendMissingBins(Recording &recording, std::span<Segment> segments, int64_t count) {
  // On disk, a trial is NaN past its rows anyway.
  const int64_t bins = recording.bins + count,
                channels = recording.onDisk ? 0 : recording.held().count;
  requireMemory(byteCount({recording.trials, bins, channels + 1}, sizeof(double)), "the forecast");
  std::vector<double> values(recording.trials * bins * channels, NAN);
  std::vector<double> &known = recording.times.empty() ? recording.clock : recording.times;
  std::vector<double> times(known.empty() ? 0 : recording.trials * bins, NAN);
  for (Segment &segment : segments) {
    if (!recording.onDisk)
      std::copy_n(recording.row(segment.trial, 0).data(), segment.bins * channels,
                  &values[segment.trial * bins * channels]);
    if (!times.empty()) {
      double *next = std::copy_n(&known[segment.trial * recording.bins], segment.bins,
                                 &times[segment.trial * bins]);
      for (int64_t ahead = 1; ahead <= count; ++ahead)
        next[ahead - 1] = next[-1] + static_cast<double>(ahead) * recording.binWidth;
    }
    segment.bins += count;
  }
  recording.bins = bins;
  recording.values = std::move(values);
  known = std::move(times);
}

Array forecastTimes(const Recording &extended, std::span<const Segment> segments, int64_t count) {
  Array times = Array::filled({extended.trials, count}, NAN);
  for (const Segment &segment : segments)
    std::copy_n(&extended.knownTimes()[segment.trial * extended.bins + segment.bins - count], count,
                &times.values[segment.trial * count]);
  return times;
}

} // namespace cassmc::runtime
