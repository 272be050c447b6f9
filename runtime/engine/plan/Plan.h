// Which entries run on which trials, decided before anything is allocated.
#pragma once

#include "runtime/engine/device/Device.h"
#include "runtime/engine/plan/Patches.h"
#include "runtime/engine/plan/Windows.h"

#include <cmath>
#include <limits>

namespace cassmc::runtime {

enum class Job { Loss, Gradient, Filter, Smoother, Sample, Step };

/// The families of entries, which runtime/abi/README.md describes.
enum class Pattern { Separable, Scattered, Saturated, Steady, Patches, Gapped, Sites };

struct PlannedGroup : Group {
  Pattern pattern = Pattern::Scattered;
  int64_t trialsPerCall = 1;
  Patches patches = {};
  Widths widths = {};

  const cassmc_entry &entry(const Program &program, Job job) const;
  /// Those of all ranks, or of its session.
  int64_t channelsOf(const Recording &recording) const {
    return sampling.session ? sampling.session->count : recording.channels;
  }
  Sizes sizes(const Recording &recording, int64_t trials) const;
};

/// Whether the model does a job patch by patch.
bool runsInPatches(const Program &program, Job job);

/// Whether each channel has a filter of its own.
bool runsInChannels(const Program &program);

struct Demand {
  std::vector<Job> jobs;
  int64_t mostTrialsPerCall = std::numeric_limits<int64_t>::max();
  bool gathers = false;     ///< Whether calls may take members that are not next to each other.
  bool trains = false;      ///< Whether any loss will do that has the same best parameters.
  double reservedBytes = 0; ///< For what the caller allocates after planning.
  /// The time after which the model forgets, if very long segments may run as windows.
  std::optional<double> memory = {};
  /// Where the channels lie, for jobs that run in patches.
  Array places = {};
  int64_t binsSummed = 1; ///< How many of the recording's bins a model of counts takes as one.
  std::optional<double> largestCount = {}; ///< If it is known.
  /// With conditions, in place of the recording's. Its memberships may change between calls.
  std::shared_ptr<const Assignment> assignment = {};
};

struct Plan {
  std::vector<Window> windows;
  std::vector<PlannedGroup> groups; ///< Their members are windows.
  std::shared_ptr<const Assignment> assignment = {};
  Job anyJob = Job::Loss; ///< One of the jobs, all of which take the same data.
  /// Where the data waits between calls. Unless that is the device, each call brings its own
  /// trials.
  enum class Home { Device, Host, Recording } home = Home::Device;
  int64_t binsSummed = 1;
  bool lacksRoom = false; ///< Whether it streams for want of memory, and not by choice.
  int64_t workspaceBytes = 0;
  int64_t gatherBytes = 0; ///< The inputs of one call that are gathered or streamed.
  double peakBytes = 0;

  bool streams() const { return home != Home::Device; }
  bool cutsSegments() const { return std::ssize(windows) > windows.back().source + 1; }
  std::vector<Segment> runs() const;
};

/// The room that an input takes among those gathered for a call.
inline double paddedBytes(double bytes) {
  return std::ceil(bytes / CASSMC_ALIGNMENT) * CASSMC_ALIGNMENT;
}

/// Takes the closed subspace wherever it is valid, and as many trials in a call as memory allows.
/// Streams data that the device has no room for. Fails with the figure if one trial at a time is
/// too much.
Plan makePlan(const Device &device, const Program &program, const Recording &recording,
              std::span<const Segment> segments, const Demand &demand);

/// Runs as many patches at once as the device has use for, unless they would fill its memory.
void sharePatches(Patches &patches, const Device &device, const cassmc_entry &entry,
                  const Sizes &sizes);

/// A sentence on the methods that the plan uses, and why if one is the slow one.
std::string describePlan(const Plan &plan, const Program &program);

} // namespace cassmc::runtime
