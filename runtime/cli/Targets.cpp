#include "runtime/cli/Targets.h"

#include "runtime/data/Assemble.h"
#include "runtime/io/Labels.h"
#include "runtime/support/Error.h"
#include "runtime/support/Text.h"

#include <cmath>

namespace cassmc::runtime {
namespace {

Recording assembleTarget(const std::string &argument, std::vector<SourceArray> sources,
                         const std::optional<std::string> &layout) {
  Recording target =
      assembleRecording(argument, std::move(sources), layout ? parseLayout(*layout) : Layout{});
  checkValues(target);
  return target;
}

void requireShape(const Recording &target, const Shape &expected, const Recording &recording) {
  const Shape shape{target.trials, target.bins, target.channels};
  if (shape != expected)
    fail(Status::Data, "{} is read as {}, trial x time x channel, and needs to be {} to go with {}",
         target.name, describeShape(shape), describeShape(expected), recording.name);
}

/// With given averages, a condition is the number of its row among them.
std::vector<int64_t> readRowsOf(const Recording &psth, const std::string &argument) {
  std::vector<int64_t> rows;
  for (double value : readSource(argument).array.values) {
    if (!std::isnan(value) &&
        (value < -1 || value >= static_cast<double>(psth.trials) || value != std::floor(value)))
      fail(Status::Data,
           "{} gives trial {} the condition {}, but {} has conditions 0 to {}; use one of them, or "
           "-1 for none",
           argument, rows.size(), value, psth.name, psth.trials - 1);
    rows.push_back(std::isnan(value) ? -1 : static_cast<int64_t>(value));
  }
  return rows;
}

} // namespace

Recording readBehavior(const std::string &argument, const Options &options,
                       const Recording &recording) {
  std::vector<SourceArray> sources = readSources(argument);
  // One variable needs no axis of its own.
  const Shape &shape = sources.front().array.shape;
  const bool single = shape == Shape{recording.trials, recording.bins} ||
                      (recording.trials == 1 && shape == Shape{recording.bins});
  const std::optional<std::string> singleLayout = shape.size() == 2 ? "trial,time" : "time";
  Recording behavior =
      assembleTarget(argument, std::move(sources), single ? singleLayout : options.layout);
  requireShape(behavior, {recording.trials, recording.bins, behavior.channels}, recording);
  return behavior;
}

Targets readTargets(const Options &options, const Recording &recording) {
  Targets targets;
  if (options.truth) {
    targets.truth = assembleTarget(*options.truth, readSources(*options.truth), options.layout);
    requireShape(*targets.truth, {recording.trials, recording.bins, recording.channels}, recording);
  }
  if (options.behavior)
    targets.behavior = readBehavior(*options.behavior, options, recording);
  if (options.psth) {
    targets.psth = assembleTarget(*options.psth, readSources(*options.psth), options.layout);
    requireShape(*targets.psth, {targets.psth->trials, recording.bins, recording.channels},
                 recording);
  }
  if (options.conditions) {
    targets.conditions = targets.psth ? readRowsOf(*targets.psth, *options.conditions)
                                      : readLabels(*options.conditions);
    if (std::ssize(targets.conditions) != recording.trials)
      fail(Status::Data, "{} holds {}, but {} has {}; give one for each trial", *options.conditions,
           counted(std::ssize(targets.conditions), "condition"), recording.name,
           counted(recording.trials, "trial"));
  }
  return targets;
}

} // namespace cassmc::runtime
