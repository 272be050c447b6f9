// Spike times to counts.
#pragma once

#include "runtime/formats/common/Intervals.h"
#include "runtime/formats/common/SourceArray.h"

namespace cassmc::runtime {

struct SpikeTrain {
  std::vector<double> times; ///< In seconds, in any order.
  /// A bin that reaches into one of these is missing.
  std::vector<Interval> unobserved = {};
};

struct Spikes {
  std::vector<SpikeTrain> units;
  /// In any order, and they may overlap. With none, there is one trial: --window, or else `extent`.
  std::vector<TrialInterval> trials = {};
  /// When the recording ran. If it is not known, the last bin is that of the last spike.
  std::optional<Interval> extent = {};
  /// The times of spikes that are not counted, but that the bins should cover.
  std::vector<double> otherSpikes = {};
  bool singlePrecision = false; ///< Whether the times were stored as 32-bit floats.
};

/// Counts as trial x time x unit, with their bin width, times, trial ids and remarks; the caller
/// adds the units' ids. A spike on an edge, to within rounding, belongs to the bin that starts
/// there.
SourceArray binSpikes(std::string label, Spikes spikes, const ReadOptions &options);

/// The same where every trial has a clock of its own: `trials[i][j]` is unit j in trial i. All
/// trials get the same bins, over --window or else over all the spikes. The caller adds all ids.
SourceArray binSpikesByTrial(std::string label, std::vector<std::vector<SpikeTrain>> trials,
                             const ReadOptions &options);

} // namespace cassmc::runtime
