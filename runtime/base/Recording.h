// A recording on the host. Under mpirun each rank holds its own channels of it, and what is said of
// the whole recording here takes all ranks together.
#pragma once

#include "runtime/base/Design.h"
#include "runtime/base/Ranks.h"
#include "runtime/base/StoredRows.h"

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace cassmc::runtime {

/// Values of one bin. It may own them, so it has to outlive any span of it.
struct BinValues : std::span<const double> {
  std::unique_ptr<double[]> storage;
};

/// Changes consecutive values of any bin, the first of which is that of `channel`.
using Edit = std::function<void(std::span<double> values, int64_t channel)>;

/// Where the values of a large recording are. Edits are made each time that they are read.
struct OnDisk {
  std::shared_ptr<const StoredRows> file;
  /// The row at which each trial begins, and then the last one's end. Bins past a trial's are NaN.
  std::vector<int64_t> starts;
  std::vector<Edit> edits = {};
};

/// The rows that were kept of a list of `count`.
struct Kept {
  int64_t count = 0;
  std::vector<int64_t> rows = {};
};

/// What was taken of a file, so that the arrays that go with it can follow.
struct Origin {
  Kept channels, trials;
  int64_t storedTrials = 0, storedBins = 0;
  /// [trials, bins]: each bin's row among the stored ones, or -1. Empty if all were taken as they
  /// are.
  Shape shape = {};
  std::vector<int64_t> rows = {};
};

struct Recording {
  std::string name; ///< For messages.
  int64_t trials = 0;
  int64_t bins = 0;
  int64_t channels = 0;
  std::vector<double> values; ///< [trials, bins, held channels] unless `onDisk`; NaN is missing.
  double binWidth = 1;        ///< With `times`, the median step.
  std::vector<double> times;  ///< [trials, bins], or empty for evenly spaced bins.
  std::vector<std::string> channelIds = {}, trialIds = {}; ///< Empty if the file has none.
  /// In place of `times` that are even: where the bins lie on the file's clock, if it has one.
  std::vector<double> clock = {};
  std::optional<OnDisk> onDisk = {};
  bool sharded = false;
  Origin origin = {};
  Design design = {};
  /// If it joins several sessions: the channels of each trial's own. The others are missing in it.
  std::vector<ranks::Share> sessionChannels = {};

  /// One that is yet to be simulated has none.
  bool hasValues() const { return onDisk || !values.empty(); }
  /// The channels whose values this rank has.
  ranks::Share held() const {
    return sharded ? ranks::shareOf(channels) : ranks::Share{0, channels};
  }
  /// Of the held channels, those that a trial can have.
  ranks::Share channelsOf(int64_t trial) const {
    return sessionChannels.empty() ? ranks::Share{0, held().count} : sessionChannels[trial];
  }
  const std::vector<double> &knownTimes() const { return times.empty() ? clock : times; }

  /// A bin's values of the held channels, or of `count` of them from the `first` held on.
  BinValues read(int64_t trial, int64_t bin) const { return read(trial, bin, 0, held().count); }
  BinValues read(int64_t trial, int64_t bin, int64_t first, int64_t count) const;
  BinValues readOwn(int64_t trial, int64_t bin) const {
    return read(trial, bin, channelsOf(trial).first, channelsOf(trial).count);
  }
  /// Only in memory.
  std::span<double> row(int64_t trial, int64_t bin) {
    return std::span(values).subspan((trial * bins + bin) * held().count, held().count);
  }

  /// Adds up what each rank found in its own channels.
  void pool(std::span<double> sums) const {
    if (sharded)
      ranks::sum(sums);
  }
  double pooled(double sum) const { return sharded ? ranks::sum(sum) : sum; }
  /// From rows for the held channels to rows for all.
  template <typename T>
  std::vector<T> ofAllChannels(std::vector<T> ofHeld) const {
    return sharded ? ranks::gather(std::move(ofHeld), channels) : ofHeld;
  }

  /// The time from bin `from` to bin `to`.
  double elapsed(int64_t trial, int64_t from, int64_t to) const {
    return times.empty() ? static_cast<double>(to - from) * binWidth
                         : times[trial * bins + to] - times[trial * bins + from];
  }
};

/// Fills the values of a bin, from the `first` held channel on.
using ComputeRow =
    std::function<void(int64_t trial, int64_t bin, int64_t first, std::span<double>)>;

/// Gives a recording values that are computed each time they are read, and so take no memory.
void computeValues(Recording &recording, ComputeRow compute);

/// Cuts off the bins at the end in which nothing is observed. It may leave none.
Segment withoutPadding(const Recording &recording, Segment segment);

/// Every trial that has an observation, without its padding.
std::vector<Segment> wholeTrials(const Recording &recording);

int64_t binsIn(std::span<const Segment> segments);
/// The bins of the longest, or 0 if there is none.
int64_t longestOf(std::span<const Segment> segments);

/// Cuts each segment into the fewest pieces of at most `most` bins, as equal as they can be.
std::vector<Segment> cutIntoPieces(std::span<const Segment> segments, int64_t most);

/// Calls visit(row, trial, bin) for every bin, on any threads.
void forEachRow(const Recording &recording,
                const std::function<void(const BinValues &, int64_t trial, int64_t bin)> &visit);

} // namespace cassmc::runtime
