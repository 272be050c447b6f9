#include "runtime/engine/plan/Grouping.h"

#include "runtime/base/ThreadPool.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

namespace cassmc::runtime {
namespace {

/// All but the gaps.
Sampling settingOf(const Recording &recording, const Segment &segment,
                   const Assignment *assignment) {
  Sampling sampling;
  sampling.steps = stepsOf(recording, segment);
  sampling.startsTrial = segment.first == 0;
  if (!recording.sessionChannels.empty())
    sampling.session = recording.channelsOf(segment.trial);
  if (assignment && !assignment->doubts.empty())
    sampling.doubts = assignment->doubts[segment.trial];
  return sampling;
}

/// As far as the held channels show it, and without `observed`.
Sampling samplingOf(const Recording &recording, const Segment &segment,
                    const Assignment *assignment) {
  Sampling sampling = settingOf(recording, segment, assignment);
  sampling.observedChannels.resize(recording.channelsOf(segment.trial).count);
  for (int64_t bin = segment.first; bin < segment.end(); ++bin) {
    int64_t seen = 0;
    uint8_t *channelSeen = sampling.observedChannels.data();
    for (double value : recording.readOwn(segment.trial, bin)) {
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

std::vector<Sampling> samplingsOf(const Recording &recording, std::span<const Segment> segments,
                                  const Assignment *assignment) {
  std::vector<Sampling> samplings(segments.size());
  parallelFor(std::ssize(segments), [&](int64_t index) {
    samplings[index] = samplingOf(recording, segments[index], assignment);
  });
  std::vector<size_t> scattered;
  for (size_t index = 0; index < segments.size(); ++index)
    if (!poolSampling(recording, samplings[index]))
      scattered.push_back(index);
  parallelFor(std::ssize(scattered), [&](int64_t place) {
    const Segment &segment = segments[scattered[place]];
    for (int64_t bin = segment.first; bin < segment.end(); ++bin)
      for (double value : recording.readOwn(segment.trial, bin))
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

std::vector<int64_t> Sampling::gappedChannels() const {
  const std::vector<uint8_t> isComplete = completeChannels();
  std::vector<int64_t> channels;
  for (int64_t channel = 0; channel < std::ssize(isComplete); ++channel)
    if (isComplete[channel] != observedChannels[channel])
      channels.push_back(channel);
  return channels;
}

std::vector<double> Sampling::missingOfGappedChannels() const {
  const std::vector<int64_t> channels = gappedChannels();
  std::vector<double> missing(bins() * std::max<size_t>(channels.size(), 1));
  for (int64_t bin = 0, at = 0; bin < bins(); ++bin)
    for (int64_t channel : channels)
      missing[at++] = observedBins[bin] != 0 && !isObserved(bin, channel);
  return missing;
}

std::vector<Group> groupSegments(const Recording &recording, std::span<const Segment> segments,
                                 const Assignment *assignment) {
  std::vector<Sampling> samplings = samplingsOf(recording, segments, assignment);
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

std::vector<Group> groupByTimes(const Recording &recording, std::span<const Segment> segments,
                                const Assignment *assignment, int64_t binsSummed,
                                bool followsTrend) {
  std::vector<int64_t> longestFirst(segments.size());
  std::iota(longestFirst.begin(), longestFirst.end(), 0);
  std::ranges::sort(longestFirst, {},
                    [&](int64_t at) { return std::pair(-segments[at].bins, at); });

  std::vector<Group> groups;
  std::vector<Sampling> kinds; // Before any summing.
  for (int64_t index : longestFirst) {
    Sampling own = settingOf(recording, segments[index], assignment);
    own.startsTrial = own.startsTrial && followsTrend;
    const std::vector<double> &steps = own.steps;
    const auto fits = std::ranges::find_if(kinds, [&](const Sampling &kind) {
      return std::tie(kind.startsTrial, kind.session, kind.doubts) ==
                 std::tie(own.startsTrial, own.session, own.doubts) &&
             kind.steps.size() <= 2 * steps.size() &&
             std::equal(steps.begin(), steps.end(), kind.steps.begin());
    });
    const auto place = fits - kinds.begin();
    if (fits == kinds.end()) {
      Sampling &sampling = groups.emplace_back().sampling = kinds.emplace_back(own);
      sampling.steps.clear();
      for (size_t bin = 0; bin < steps.size(); bin += binsSummed)
        sampling.steps.push_back(steps[bin] * static_cast<double>(binsSummed));
    }
    groups[place].members.push_back(index);
  }
  for (Group &group : groups)
    std::ranges::sort(group.members);
  return groups;
}

std::vector<double> stepsOf(const Recording &recording, const Segment &segment) {
  std::vector<double> steps(segment.bins, recording.binWidth);
  for (int64_t bin = 1; bin < segment.bins; ++bin)
    steps[bin] = recording.elapsed(segment.trial, segment.first + bin - 1, segment.first + bin);
  return steps;
}

} // namespace cassmc::runtime
