#include "runtime/data/Grouping.h"

#include "runtime/support/ThreadPool.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace cassmc::runtime {
namespace {

Sampling samplingOf(const Recording &recording, const Segment &segment) {
  Sampling sampling;
  sampling.startsTrial = segment.first == 0;
  sampling.observedChannels.resize(recording.channels);
  for (int64_t bin = segment.first; bin < segment.end(); ++bin) {
    sampling.steps.push_back(bin == segment.first ? recording.binWidth
                                                  : recording.elapsed(segment.trial, bin - 1, bin));
    int64_t seen = 0;
    uint8_t *channelSeen = sampling.observedChannels.data();
    for (double value : recording.row(segment.trial, bin)) {
      bool observed = !std::isnan(value);
      *channelSeen++ |= observed;
      seen += observed;
    }
    sampling.observedBins.push_back(seen > 0);
    sampling.entries += seen;
  }

  if (sampling.entries != std::ranges::count(sampling.observedBins, 1) *
                              std::ranges::count(sampling.observedChannels, 1))
    for (int64_t bin = segment.first; bin < segment.end(); ++bin)
      for (double value : recording.row(segment.trial, bin))
        sampling.observed.push_back(!std::isnan(value));
  return sampling;
}

} // namespace

std::vector<Group> groupSegments(const Recording &recording, std::span<const Segment> segments) {
  std::vector<Sampling> samplings(segments.size());
  parallelFor(std::ssize(segments),
              [&](int64_t index) { samplings[index] = samplingOf(recording, segments[index]); });

  std::vector<Group> groups;
  std::map<Sampling, size_t> groupOf;
  for (int64_t index = 0; index < std::ssize(segments); ++index) {
    auto [place, isNew] = groupOf.try_emplace(samplings[index], groups.size());
    if (isNew)
      groups.push_back({std::move(samplings[index]), {}});
    groups[place->second].members.push_back(index);
  }
  return groups;
}

} // namespace cassmc::runtime
