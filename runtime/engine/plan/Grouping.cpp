#include "runtime/engine/plan/Grouping.h"

#include "runtime/base/ThreadPool.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace cassmc::runtime {
namespace {

/// As far as the held channels show it, and without `observed`.
Sampling samplingOf(const Recording &recording, const Segment &segment) {
  Sampling sampling;
  sampling.startsTrial = segment.first == 0;
  sampling.observedChannels.resize(recording.held().count);
  for (int64_t bin = segment.first; bin < segment.end(); ++bin) {
    sampling.steps.push_back(bin == segment.first ? recording.binWidth
                                                  : recording.elapsed(segment.trial, bin - 1, bin));
    int64_t seen = 0;
    uint8_t *channelSeen = sampling.observedChannels.data();
    for (double value : recording.read(segment.trial, bin)) {
      bool observed = !std::isnan(value);
      *channelSeen++ |= observed;
      seen += observed;
    }
    sampling.observedBins.push_back(seen > 0);
    sampling.entries += seen;
  }
  return sampling;
}

/// Adds what the other ranks saw, and says whether bins and channels imply the observed entries.
bool poolSampling(const Recording &recording, Sampling &sampling) {
  std::vector<double> sums(sampling.observedBins.begin(), sampling.observedBins.end());
  sums.push_back(static_cast<double>(sampling.entries));
  sums.push_back(static_cast<double>(std::ranges::count(sampling.observedChannels, 1)));
  recording.pool(sums);
  std::transform(sums.begin(), sums.end() - 2, sampling.observedBins.begin(),
                 [](double ranksSeeing) { return ranksSeeing > 0; });
  sampling.entries = static_cast<int64_t>(sums.end()[-2]);
  return sampling.entries ==
         std::ranges::count(sampling.observedBins, 1) * static_cast<int64_t>(sums.back());
}

std::vector<Sampling> samplingsOf(const Recording &recording, std::span<const Segment> segments) {
  std::vector<Sampling> samplings(segments.size());
  parallelFor(std::ssize(segments),
              [&](int64_t index) { samplings[index] = samplingOf(recording, segments[index]); });
  std::vector<size_t> scattered;
  for (size_t index = 0; index < segments.size(); ++index)
    if (!poolSampling(recording, samplings[index]))
      scattered.push_back(index);
  parallelFor(std::ssize(scattered), [&](int64_t place) {
    const Segment &segment = segments[scattered[place]];
    for (int64_t bin = segment.first; bin < segment.end(); ++bin)
      for (double value : recording.read(segment.trial, bin))
        samplings[scattered[place]].observed.push_back(!std::isnan(value));
  });
  return samplings;
}

} // namespace

std::vector<uint8_t> Sampling::completeChannels() const {
  std::vector<uint8_t> complete = observedChannels;
  for (size_t entry = 0; entry < observed.size(); ++entry)
    if (observed[entry] == 0 && observedBins[entry / complete.size()] != 0)
      complete[entry % complete.size()] = 0;
  return complete;
}

std::vector<Group> groupSegments(const Recording &recording, std::span<const Segment> segments) {
  std::vector<Sampling> samplings = samplingsOf(recording, segments);
  // Segments are alike if every rank finds them so. Each rank names the first that it finds alike.
  const int64_t count = std::ssize(segments);
  std::vector<int64_t> firstAlike(count);
  {
    std::map<std::reference_wrapper<const Sampling>, int64_t, std::less<Sampling>> firsts;
    for (int64_t index = 0; index < count; ++index)
      firstAlike[index] = firsts.try_emplace(samplings[index], index).first->second;
  }
  const int64_t voters = recording.sharded ? ranks::count() : 1;
  if (recording.sharded)
    firstAlike = ranks::gather(std::move(firstAlike), voters, count);

  std::vector<Group> groups;
  std::map<std::vector<int64_t>, size_t> groupOf;
  for (int64_t index = 0; index < count; ++index) {
    const auto votes = firstAlike.begin() + index * voters;
    auto [place, isNew] = groupOf.try_emplace({votes, votes + voters}, groups.size());
    if (isNew)
      groups.push_back({std::move(samplings[index]), {}});
    groups[place->second].members.push_back(index);
  }
  return groups;
}

} // namespace cassmc::runtime
