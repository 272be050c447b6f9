#include "runtime/engine/plan/Plan.h"

#include "runtime/base/Error.h"
#include "runtime/base/Memory.h"
#include "runtime/base/Text.h"
#include "runtime/engine/calls/Sites.h"
#include "runtime/engine/plan/CountBytes.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

/// The rest is left for the host's own arrays and for other programs.
constexpr double usableShare = 0.85;

std::string entryName(Pattern pattern, Job job) {
  constexpr const char *jobs[] = {"loss", "gradient", "filter", "smoother", "sample", "step"};
  constexpr const char *patterns[] = {"separable", "scattered", "saturated", "steady",
                                      "patches",   "gapped",    "sites"};
  return fmt::format("{}.{}", patterns[static_cast<int>(pattern)], jobs[static_cast<int>(job)]);
}

bool isLazy(const cassmc_entry &entry) { return entry.method == std::string_view("lazy"); }

bool hasClosedSubspace(const Program &program) {
  const cassmc_entry *entry = program.find("separable.loss");
  return entry && !isLazy(*entry);
}

/// Whether the downdate's factor would have as many columns as the state has entries.
bool saturates(const Settings &settings, int64_t channels, int64_t bins) {
  const int64_t actions = settings.actionsFor(channels);
  return settings.stateSize(channels) <= settings.rank.value_or(bins * actions);
}

/// The buffers that all calls share, each as large as its largest use.
struct Scratch {
  double workspace = 0, gather = 0, mean = 0, variance = 0;

  double total() const { return workspace + gather + mean + variance; }
  Scratch covering(const Scratch &other) const {
    return {std::max(workspace, other.workspace), std::max(gather, other.gather),
            std::max(mean, other.mean), std::max(variance, other.variance)};
  }
};

class Planner {
public:
  Planner(const Device &device, const Program &program, const Recording &recording, Demand demand)
      : device(device), program(program), recording(recording), demand(std::move(demand)) {}

  Plan plan(std::span<const Segment> segments) {
    Plan plan{.windows = windowsOf(segments),
              .groups = {},
              .assignment = demand.assignment ? demand.assignment : recording.design.assignment,
              .anyJob = demand.jobs.front(),
              .binsSummed = demand.binsSummed};
    const Assignment *assignment = plan.assignment.get();
    widths = recording.design.widths();
    if (assignment)
      widths.courses = assignment->memberships.shape.back();
    for (Group &group : hasSites() ? groupByTimes(recording, plan.runs(), assignment,
                                                  demand.binsSummed, !plan.cutsSegments())
                                   : groupSegments(recording, plan.runs(), assignment))
      plan.groups.emplace_back(choosePattern(std::move(group), plan.windows)).widths = widths;
    if (hasSites()) {
      const double largest = demand.largestCount ? *demand.largestCount : largestCount(recording);
      for (PlannedGroup &group : plan.groups)
        group.sampling.countBytes =
            bytesForCounts(largest * static_cast<double>(demand.binsSummed));
    } else if (plan.cutsSegments()) {
      demand.mostTrialsPerCall = std::ssize(plan.windows);
      demand.gathers = true;
    }

    const double budget = usableShare * device.availableBytes();
    const double resident = chooseHome(plan, budget);
    Scratch scratch = leastScratch(plan);
    if (resident + scratch.total() > budget)
      refuse(plan, resident + scratch.total(), budget);
    const double room = std::min(budget - resident, scratch.total() + mostWorthwhile(plan));

    // Every size up to the largest is covered, as a last call or a minibatch may have any.
    for (PlannedGroup &group : plan.groups) {
      int64_t most = std::min(demand.mostTrialsPerCall, std::ssize(group.members));
      for (; group.trialsPerCall < most; ++group.trialsPerCall) {
        Scratch larger = scratch.covering(scratchFor(plan, group, group.trialsPerCall + 1));
        if (larger.total() > room)
          break;
        scratch = larger;
      }
      group.trialsPerCall =
          static_cast<int64_t>(-ranks::most(-static_cast<double>(group.trialsPerCall)));
    }
    plan.workspaceBytes = static_cast<int64_t>(scratch.workspace);
    plan.gatherBytes = static_cast<int64_t>(scratch.gather);
    plan.peakBytes = resident + scratch.total();
    return plan;
  }

private:
  bool hasSites() const { return program.settings().logRates; }

  bool predicts() const {
    return demand.jobs.front() == Job::Filter || demand.jobs.front() == Job::Smoother;
  }

  std::vector<Window> windowsOf(std::span<const Segment> segments) const {
    const Job job = demand.jobs.front();
    if (!demand.memory || job == Job::Sample)
      return cutIntoWindows(recording, segments, std::nullopt);
    if (hasSites())
      return predicts() ? cutIntoStretches(recording, segments, 2048, *demand.memory)
                        : cutIntoStretches(recording, segments, 512, 0);
    // They share each channel's covariances, which are most of the work.
    if (demand.trains && runsInChannels(program))
      return cutIntoStretches(recording, segments, 128, 0);
    return cutIntoWindows(recording, segments,
                          Overlap{*demand.memory, job == Job::Smoother, !predicts()});
  }

  /// Gives what then stays on the device.
  double chooseHome(Plan &plan, double budget) const {
    double data = 0, gaps = 0, reserved = demand.reservedBytes;
    for (const PlannedGroup &group : plan.groups) {
      data += inputBytes(group, std::ssize(group.members));
      gaps += inputBytes(group, 0);
      // Sites come in two or three copies, and minibatches have theirs beside those of the whole.
      reserved += (demand.gathers ? 4 : 3) * siteBytes(group.entry(program, plan.anyJob),
                                                       sizesOf(group, std::ssize(group.members)));
    }
    // A prediction reads each trial once, so a copy of the file would save nothing.
    const bool once = recording.onDisk && predicts() && !hasSites();
    if (!once && reserved + data + leastScratch(plan).total() <= budget)
      return reserved + data;
    const bool waitsOnHost =
        device.hasOwnMemory() && !once && data <= usableShare * availableMemory();
    plan.home = waitsOnHost ? Plan::Home::Host : Plan::Home::Recording;
    plan.lacksRoom = !once;
    return reserved + (device.hasOwnMemory() ? 0 : gaps);
  }

  /// Memory beyond that for one trial. Where calls are long anyway, more of them cost little.
  double mostWorthwhile(const Plan &plan) const {
    const double bytes = hasSites() ? 200e6 : 600e6;
    const bool bounded = plan.cutsSegments() || predicts() || hasSites();
    return bounded && !device.hasOwnMemory() ? bytes : INFINITY;
  }

  PlannedGroup choosePattern(Group group, std::span<const Window> windows) const {
    const int64_t trial = windows[group.members.front()].run.trial;
    PlannedGroup chosen = withPattern(std::move(group), trial);
    if (!ranks::areSeveral() || std::ranges::all_of(demand.jobs, [&](Job job) {
          return chosen.entry(program, job).shards != 0;
        }))
      return chosen;
    if (chosen.pattern != Pattern::Separable && hasClosedSubspace(program))
      fail(Status::Data,
           "{}: trial {} has single missing entries, and ranks cannot share the lazy path; make "
           "the affected bins or channels NaN throughout, write gaps = \"subspace\" under "
           "[actions], or run without mpirun",
           recording.name, trial);
    fail(Status::Usage,
         "ranks cannot share this model, as exact or eigen actions, blocks of noise and "
         "--no-reduce each mix the channels; change that, or run without mpirun");
  }

  PlannedGroup inPatches(Group group) const {
    const Pattern pattern = group.sampling.separable() ? Pattern::Patches : Pattern::Gapped;
    PlannedGroup chosen{std::move(group), pattern};
    const cassmc_entry &entry = chosen.entry(program, demand.jobs.front());
    chosen.patches = choosePatches(entry, demand.places, recording, chosen.sampling);
    sharePatches(chosen.patches, device, entry, sizesOf(chosen, 1));
    return chosen;
  }

  PlannedGroup inTiles(Group group) const {
    const Pattern pattern = group.sampling.separable() ? Pattern::Separable : Pattern::Scattered;
    PlannedGroup chosen{std::move(group), pattern};
    chosen.patches.tiles =
        (std::ssize(chosen.sampling.observedChannels) - 1) / CASSMC_TILE_CHANNELS + 1;
    sharePatches(chosen.patches, device, chosen.entry(program, demand.jobs.front()),
                 sizesOf(chosen, 1));
    return chosen;
  }

  PlannedGroup withPattern(Group group, int64_t trial) const {
    if (hasSites())
      return {std::move(group),
              Pattern::Sites,
              1,
              {.complete = {}, .gapped = {}, .atOnce = device.tasksAtOnce()}};
    if (runsInPatches(program, demand.jobs.front()))
      return inPatches(std::move(group));
    if (runsInChannels(program))
      return inTiles(std::move(group));
    if (group.sampling.separable() && hasClosedSubspace(program))
      return {std::move(group), Pattern::Separable};
    if (program.find("steady.loss")) {
      Patches lacking = listGappedChannels(recording, group.sampling);
      return {std::move(group), Pattern::Steady, 1, std::move(lacking)};
    }
    if (program.find("saturated.loss") &&
        saturates(program.settings(), recording.channels, group.sampling.bins()))
      return {std::move(group), Pattern::Saturated};
    if (group.sampling.separable() && program.find("separable.loss") && keepsEveryBin(group))
      return {std::move(group), Pattern::Separable};
    if (!program.find("scattered.loss"))
      fail(Status::Data,
           "{}: trial {} has single missing entries, and this executable takes only whole missing "
           "bins and channels; make the affected bins or channels NaN throughout",
           recording.name, trial);
    return {std::move(group), Pattern::Scattered};
  }

  /// Whether the lazy filter can afford to, as its separable entries recompute nothing.
  bool keepsEveryBin(const Group &group) const {
    constexpr double mostBytes = 2e9, mostShare = 0.25;
    const Sizes sizes =
        withWidths(modelSizes(recording.channels, group.sampling.bins(),
                              std::min(demand.mostTrialsPerCall, std::ssize(group.members))),
                   widths);
    return device.workspaceBytes(program.entry("separable.gradient"), sizes) <=
           std::min(mostBytes, mostShare * device.availableBytes());
  }

  Sizes sizesOf(const PlannedGroup &group, int64_t trials) const {
    return withWidths(group.sizes(recording, trials), widths);
  }

  /// The data of some trials, with their steps and gaps.
  double inputBytes(const PlannedGroup &group, int64_t trials) const {
    const cassmc_entry &entry = group.entry(program, demand.jobs.front());
    double bytes = 0;
    for (const cassmc_array &input : argumentsOf(entry).first(entry.input_count))
      if (std::string_view(input.name).find('/') == std::string_view::npos)
        bytes += paddedBytes(bytesOf(input, sizesOf(group, trials)));
    return bytes;
  }

  /// What it takes to run one trial at a time.
  Scratch leastScratch(const Plan &plan) const {
    Scratch scratch;
    for (const PlannedGroup &group : plan.groups)
      scratch = scratch.covering(scratchFor(plan, group, 1));
    return scratch;
  }

  Scratch scratchFor(const Plan &plan, const PlannedGroup &group, int64_t trials) const {
    const Sizes sizes = sizesOf(group, trials);
    Scratch scratch;
    for (Job job : demand.jobs) {
      const cassmc_entry &entry = group.entry(program, job);
      auto bytes = [&](bool used, std::string_view name) {
        return used ? bytesOf(argumentOf(entry, name), sizes) : 0;
      };
      bool hasMoments = job == Job::Filter || job == Job::Smoother;
      double gather = plan.streams() ? inputBytes(group, trials) : bytes(demand.gathers, "data");
      scratch = scratch.covering({device.workspaceBytes(entry, sizes), gather,
                                  bytes(hasMoments, "mean"), bytes(hasMoments, "variance")});
    }
    return scratch;
  }

  [[noreturn]] void refuse(const Plan &plan, double needed, double budget) const {
    const PlannedGroup &largest =
        *std::ranges::max_element(plan.groups, {}, [&](const PlannedGroup &group) {
          return scratchFor(plan, group, 1).total();
        });
    fail(Status::Resource, "{} needs {} of {} for {} of {}, and {} is available; {}",
         recording.name, describeBytes(needed), device.hasOwnMemory() ? "GPU memory" : "memory",
         counted(largest.sampling.bins(), "bin"), counted(recording.channels, "channel"),
         describeBytes(budget), advise(plan, largest));
  }

  std::string advise(const Plan &plan, const PlannedGroup &largest) const {
    const Settings &settings = program.settings();
    const std::string elsewhere = device.hasOwnMemory() ? "--device cpu" : "a larger machine";
    if (settings.actionKind == ActionKind::Exact || settings.actionKind == ActionKind::Eigen)
      if (settings.has(ComponentSettings::Kind::Field))
        return "exact and eigen actions take arrays of channels by channels, so compile the model "
               "with block actions, or use shorter trials or " +
               elsewhere;
    if (runsInPatches(program, plan.anyJob))
      return "use shorter trials (--trial-length cuts a long one), a lower actions.local or " +
             elsewhere;
    if (!isLazy(largest.entry(program, plan.anyJob)))
      return fmt::format("use shorter trials (--trial-length cuts a long one), fewer {} or {}",
                         settings.has(ComponentSettings::Kind::Field) ? "actions" : "factors",
                         elsewhere);
    if (!settings.compiler.reduce)
      return "compile the model without --no-reduce, or cut the data into shorter trials";

    std::string advice = fmt::format(
        "the lazy path keeps {} columns for each bin in memory, so {} actions.rank or cut the data "
        "into shorter trials",
        settings.rank ? "`rank`" : "ever more", settings.rank ? "lower" : "set");
    if (hasClosedSubspace(program))
      advice += fmt::format(". Trial {} takes that path for its single missing entries, which "
                            "making their bins or channels NaN throughout avoids",
                            plan.windows[largest.members.front()].run.trial);
    return advice;
  }

  const Device &device;
  const Program &program;
  const Recording &recording;
  Demand demand;
  Widths widths;
};

} // namespace

const cassmc_entry &PlannedGroup::entry(const Program &program, Job job) const {
  return program.entry(entryName(pattern, job));
}

Sizes PlannedGroup::sizes(const Recording &recording, int64_t trials) const {
  Sizes all = withWidths(patches.within(modelSizes(channelsOf(recording), sampling.bins(), trials)),
                         widths);
  all[CASSMC_BYTES] = sampling.countBytes;
  if (pattern == Pattern::Sites) // Their trials run side by side as patches do.
    all[CASSMC_LENGTH] = std::min(patches.atOnce, trials);
  return all;
}

bool runsInPatches(const Program &program, Job job) {
  return program.find(entryName(Pattern::Patches, job)) != nullptr;
}

bool runsInChannels(const Program &program) {
  const cassmc_entry *entry = program.find("separable.loss");
  return entry && entry->method == std::string_view("channels");
}

void sharePatches(Patches &patches, const Device &device, const cassmc_entry &entry,
                  const Sizes &sizes) {
  constexpr double mostShare = 0.5;
  patches.atOnce =
      std::min(device.tasksAtOnce(),
               std::max({patches.complete.count, patches.gapped.count, patches.tiles}));
  const double room = mostShare * device.availableBytes();
  while (patches.atOnce > 1 && device.workspaceBytes(entry, patches.within(sizes)) > room)
    patches.atOnce /= 2;
}

std::vector<Segment> Plan::runs() const {
  std::vector<Segment> segments(windows.size());
  std::ranges::transform(windows, segments.begin(), &Window::run);
  return segments;
}

Plan makePlan(const Device &device, const Program &program, const Recording &recording,
              std::span<const Segment> segments, const Demand &demand) {
  return Planner(device, program, recording, demand).plan(segments);
}

static std::string describePatches(const Plan &plan) {
  int64_t gapped = 0;
  for (const PlannedGroup &group : plan.groups)
    gapped += group.pattern == Pattern::Gapped ? std::ssize(group.members) : 0;
  if (gapped == 0)
    return "Using patches of nearby channels.";
  return fmt::format(
      "Using patches of nearby channels. In {}, those with single missing entries take "
      "a slower filter.",
      counted(gapped, plan.cutsSegments() ? "window" : "trial"));
}

static std::string describeMethods(const Plan &plan, const Program &program) {
  if (runsInPatches(program, plan.anyJob))
    return describePatches(plan);
  if (program.settings().logRates)
    return "Using a variational posterior for each trial.";
  if (runsInChannels(program))
    return "Using one small filter for each channel.";
  int64_t lazy = 0;
  bool square = true;
  for (const PlannedGroup &group : plan.groups)
    if (isLazy(group.entry(program, plan.anyJob))) {
      lazy += std::ssize(group.members);
      square = square && group.pattern == Pattern::Saturated;
    }
  if (lazy == 0)
    return "Using the closed subspace.";

  const Settings &settings = program.settings();
  std::string text = "Using the lazy path, the only one that this model has.";
  if (hasClosedSubspace(program))
    text = fmt::format("Using the slower lazy path for {} with single missing entries{}.",
                       counted(lazy, plan.cutsSegments() ? "window" : "trial"),
                       lazy < std::ssize(plan.windows) ? ", and the closed subspace for the rest"
                                                       : "");
  else if (!settings.compiler.reduce)
    text = "Using the lazy path, as the model was compiled with --no-reduce.";
  else if (settings.actionKind == ActionKind::Eigen)
    text = "Using the lazy path, as eigen actions change from bin to bin.";
  return square ? text + " The state is small enough for it to keep its downdate whole." : text;
}

std::string describePlan(const Plan &plan, const Program &program) {
  return describeMethods(plan, program) + (!plan.cutsSegments() ? ""
                                           : program.settings().logRates
                                               ? " A long trial runs as stretches side by side."
                                               : " A very long trial runs as overlapping windows.");
}

} // namespace cassmc::runtime
