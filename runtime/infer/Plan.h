// Which entries run on which trials, decided before anything is allocated.
#pragma once

#include "runtime/data/Grouping.h"
#include "runtime/device/Device.h"

#include <cmath>
#include <limits>

namespace cassmc::runtime {

enum class Job { Loss, Gradient, Filter, Smoother, Sample };

/// The families of entries, which docs/entries.md describes.
enum class Pattern { Separable, Scattered, Saturated };

struct PlannedGroup : Group {
  Pattern pattern = Pattern::Scattered;
  int64_t trialsPerCall = 1;

  const cassmc_entry &entry(const Program &program, Job job) const;
};

struct Demand {
  std::vector<Job> jobs;
  int64_t mostTrialsPerCall = std::numeric_limits<int64_t>::max();
  bool gathers = false;     ///< Whether calls may take members that are not next to each other.
  double reservedBytes = 0; ///< For what the caller allocates after planning.
};

struct Plan {
  std::vector<Segment> segments;
  std::vector<PlannedGroup> groups;
  Job anyJob = Job::Loss; ///< One of the jobs, all of which take the same data.
  /// Whether the data stays on the host, and each call uploads its own trials.
  bool streams = false;
  int64_t workspaceBytes = 0;
  int64_t gatherBytes = 0; ///< The inputs of one call that are gathered or streamed.
  int64_t meanBytes = 0;   ///< The outputs of one call of the filter or smoother.
  int64_t varianceBytes = 0;
  double peakBytes = 0;
};

/// The room that an input takes among those gathered for a call.
inline double paddedBytes(double bytes) {
  return std::ceil(bytes / CASSMC_ALIGNMENT) * CASSMC_ALIGNMENT;
}

/// Takes the closed subspace wherever it is valid, and as many trials in a call as memory allows.
/// Streams data that the device has no room for. Fails with the figure if one trial at a time is
/// too much.
Plan makePlan(const Device &device, const Program &program, const Recording &recording,
              std::vector<Segment> segments, const Demand &demand);

/// A sentence on the methods that the plan uses, and why if one is the slow one.
std::string describePlan(const Plan &plan, const Program &program);

} // namespace cassmc::runtime
