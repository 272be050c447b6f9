// A recording on the host.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace cassmc::runtime {

/// Consecutive bins of one trial, which the model treats as a trial of their own.
struct Segment {
  int64_t trial = 0;
  int64_t first = 0;
  int64_t bins = 0;

  int64_t end() const { return first + bins; }
  bool operator==(const Segment &) const = default;
};

struct Recording {
  std::string name; ///< For messages.
  int64_t trials = 0;
  int64_t bins = 0;
  int64_t channels = 0;
  std::vector<double> values; ///< [trials, bins, channels]; NaN is missing.
  double binWidth = 1;        ///< With `times`, the median step.
  std::vector<double> times;  ///< [trials, bins], or empty for evenly spaced bins.
  std::vector<std::string> channelIds = {}, trialIds = {}; ///< Empty if the file has none.
  /// In place of `times` that are even: where the bins lie on the file's clock, if it has one.
  std::vector<double> clock = {};

  const std::vector<double> &knownTimes() const { return times.empty() ? clock : times; }

  std::span<double> row(int64_t trial, int64_t bin) {
    return std::span(values).subspan((trial * bins + bin) * channels, channels);
  }
  std::span<const double> row(int64_t trial, int64_t bin) const {
    return std::span(values).subspan((trial * bins + bin) * channels, channels);
  }

  /// The time from bin `from` to bin `to`.
  double elapsed(int64_t trial, int64_t from, int64_t to) const {
    return times.empty() ? static_cast<double>(to - from) * binWidth
                         : times[trial * bins + to] - times[trial * bins + from];
  }

  /// "trial 0, bin 3, channel 7" for an index into `values`.
  std::string describeEntry(int64_t index) const;
};

/// Cuts off the bins at the end in which nothing is observed. It may leave none.
Segment withoutPadding(const Recording &recording, Segment segment);

/// Every trial that has an observation, without its padding.
std::vector<Segment> wholeTrials(const Recording &recording);

/// Cuts each segment into the fewest pieces of at most `most` bins, as equal as they can be.
std::vector<Segment> cutIntoPieces(std::span<const Segment> segments, int64_t most);

/// Makes channels missing everywhere, so that their values cannot reach anything.
void hideChannels(Recording &recording, std::span<const int64_t> channels);

/// Adds missing channels, which get these ascending numbers in the wider recording. Ids are lost.
void insertChannels(Recording &recording, std::span<const int64_t> channels);

/// Refuses infinite values, and a recording with nothing in it.
void checkValues(const Recording &recording);

/// Whether every value is whole and not negative.
bool holdsCounts(const Recording &recording);

/// Refuses a recording of which that is not so.
void requireCounts(const Recording &recording);

} // namespace cassmc::runtime
