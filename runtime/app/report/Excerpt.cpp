#include "runtime/app/report/Excerpt.h"

#include "runtime/base/Memory.h"
#include "runtime/base/Statistics.h"

#include <algorithm>
#include <set>

namespace cassmc::runtime {

Excerpt::Excerpt(const Recording &whole, std::span<const int64_t> shown) {
  constexpr int64_t mostEntries = 10'000'000, mostRows = 20'000, fewestBins = 30;
  const int64_t rows = std::min(mostEntries / whole.channels, mostRows);
  bins = std::min(whole.bins, std::max(rows / std::ssize(shown), fewestBins));
  const std::vector<Segment> usable = wholeTrials(whole);
  const int64_t room = rows / bins;
  std::set<int64_t> chosen(shown.begin(), shown.end());
  for (int64_t index : evenlySpread(std::ssize(usable),
                                    room >= std::ssize(usable) ? room : room - std::ssize(shown)))
    chosen.insert(usable[index].trial);
  trials.assign(chosen.begin(), chosen.end());
}

Recording Excerpt::of(const Recording &recording) const {
  const Shape shape{std::ssize(trials), bins, recording.channels};
  requireMemory(byteCount(shape, sizeof(double)), "a report on " + recording.name);
  Recording part{.name = recording.name,
                 .trials = shape[0],
                 .bins = bins,
                 .channels = recording.channels,
                 .values = {},
                 .binWidth = recording.binWidth,
                 .times = {},
                 .channelIds = recording.channelIds};
  part.values.reserve(elementCount(shape));
  std::vector<Segment> segments;
  for (int64_t trial : trials) {
    segments.push_back({trial, 0, bins});
    for (int64_t bin = 0; bin < bins; ++bin) {
      const BinValues row = recording.read(trial, bin);
      part.values.insert(part.values.end(), row.begin(), row.end());
      if (!recording.times.empty())
        part.times.push_back(recording.times[trial * recording.bins + bin]);
    }
    if (!recording.trialIds.empty())
      part.trialIds.push_back(recording.trialIds[trial]);
  }
  part.design = recording.design.of(segments);
  return part;
}

} // namespace cassmc::runtime
