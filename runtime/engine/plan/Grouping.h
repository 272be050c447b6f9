// Segments that can share one covariance recursion.
#pragma once

#include "runtime/base/Recording.h"

#include <compare>

namespace cassmc::runtime {

/// When a segment's bins fall and which of its entries are observed. Flags are 1 or 0, and channels
/// are those that the recording holds.
struct Sampling {
  std::vector<double> steps;             ///< The time since the previous bin.
  std::vector<uint8_t> observedBins;     ///< Whether any channel is observed.
  std::vector<uint8_t> observedChannels; ///< Whether any bin is observed.
  std::vector<uint8_t> observed;         ///< [bins, channels]; empty if the two above imply it.
  int64_t entries = 0;                   ///< Of all channels.
  bool startsTrial = true;               ///< A trend applies only from a trial's first bin.
  int64_t countBytes = 1;                ///< Of each entry, for a model of counts.
  /// Of a recording of several sessions: the channels that all the above are of.
  std::optional<ranks::Share> session;
  Doubts doubts;

  int64_t bins() const { return std::ssize(steps); }
  bool separable() const { return observed.empty(); }
  bool isObserved(int64_t bin, int64_t channel) const {
    return separable() ? observedBins[bin] != 0 && observedChannels[channel] != 0
                       : observed[bin * std::ssize(observedChannels) + channel] != 0;
  }
  /// Whether each channel is observed in every bin that any is.
  std::vector<uint8_t> completeChannels() const;
  /// Those that are observed, but not complete.
  std::vector<int64_t> gappedChannels() const;
  /// [bins, gapped channels]: 1 where one lacks an observed bin. There is at least one column.
  std::vector<double> missingOfGappedChannels() const;
  auto operator<=>(const Sampling &) const = default;
};

struct Group {
  Sampling sampling;
  std::vector<int64_t> members; ///< Ascending indices of segments.
};

/// The groups come in the order of their first members.
std::vector<Group> groupSegments(const Recording &recording, std::span<const Segment> segments,
                                 const Assignment *assignment = nullptr);

/// For entries in which each trial has gaps and a covariance of its own, so that those are not set.
/// A segment joins a group of up to twice its length, and is padded.
std::vector<Group> groupByTimes(const Recording &recording, std::span<const Segment> segments,
                                const Assignment *assignment, int64_t binsSummed,
                                bool followsTrend);

/// The time since the previous bin, or the bin width for the first.
std::vector<double> stepsOf(const Recording &recording, const Segment &segment);

} // namespace cassmc::runtime
