#include "runtime/recording/Targets.h"

#include "runtime/base/Error.h"
#include "runtime/base/Text.h"
#include "runtime/base/Values.h"
#include "runtime/recording/Ids.h"
#include "runtime/recording/choose/Assemble.h"
#include "runtime/recording/choose/Read.h"
#include "runtime/recording/choose/Reading.h"
#include "runtime/recording/choose/Rows.h"

#include <cmath>

namespace cassmc::runtime {
namespace {

/// --layout serves the arrays whose format does not say what their axes are.
Recording assembleTarget(const std::string &argument, std::vector<SourceArray> sources,
                         const Request &request) {
  const bool laidOut = request.layout && sources.front().axes.empty();
  noteRemarks(sources.front().remarks);
  Recording target =
      assembleRecording(argument, sources, laidOut ? parseLayout(*request.layout) : Layout{});
  checkValues(target);
  return target;
}

Recording readRates(const std::string &argument, const Request &request,
                    const Recording &recording) {
  ReadOptions how = readOptionsFor(Purpose::Recording, argument, request);
  how.fitBinWidth = recording.binWidth / static_cast<double>(request.rebin.value_or(1));
  return assembleTarget(argument, readSources(argument, how), request);
}

void requireShape(const Recording &target, const Shape &expected, const Recording &recording) {
  const Shape shape{target.trials, target.bins, target.channels};
  if (shape != expected)
    fail(Status::Data, "{} is read as {}, trial x time x channel, and needs to be {} to go with {}",
         target.name, describeShape(shape), describeShape(expected), recording.name);
}

/// With given averages, a condition is the number of its row among them.
std::vector<int64_t> readRowsOf(const Recording &psth, const SourceArray &conditions) {
  if (!conditions.texts.empty())
    fail(Status::Data, "{} holds names, but with --psth a condition is the number of a row of {}",
         conditions.label, psth.name);
  std::vector<int64_t> rows;
  for (double value : conditions.array.values) {
    if (!std::isnan(value) &&
        (value < -1 || value >= static_cast<double>(psth.trials) || value != std::floor(value)))
      fail(Status::Data,
           "{} gives trial {} the condition {}, but {} has conditions 0 to {}; use one of them, or "
           "-1 for none",
           conditions.label, rows.size(), value, psth.name, psth.trials - 1);
    rows.push_back(std::isnan(value) ? -1 : static_cast<int64_t>(value));
  }
  return rows;
}

} // namespace

Recording readBehavior(const std::string &argument, const Request &request,
                       const Recording &recording, Reshaping reshaping) {
  ReadOptions how = readOptionsFor(Purpose::Behavior, argument, request);
  how.binWidth = recording.binWidth;
  if (!recording.knownTimes().empty())
    how.binStarts = {{recording.trials, recording.bins}, recording.knownTimes()};
  std::vector<SourceArray> sources = readSources(argument, how);
  // One variable needs no axis of its own.
  for (SourceArray &source : sources)
    for (auto [trials, bins] :
         {std::pair{recording.trials, recording.bins}, {reshaping.trials, reshaping.bins}}) {
      if (source.axes.empty() && source.array.shape == Shape{trials, bins})
        source.axes = {Axis::Trial, Axis::Time};
      if (source.axes.empty() && trials == 1 && source.array.shape == Shape{bins})
        source.axes = {Axis::Time};
    }
  Recording behavior = assembleTarget(argument, std::move(sources), request);
  reshaping.merge = Merge::Mean;
  follow(behavior, reshaping);
  requireShape(behavior, {recording.trials, recording.bins, behavior.channels}, recording);
  return behavior;
}

Targets readTargets(const TargetRequest &wanted, const Request &request, const Recording &recording,
                    const Reshaping &reshaping) {
  Targets targets;
  if (wanted.truth) {
    Recording &truth = targets.truth.emplace(readRates(*wanted.truth, request, recording));
    follow(truth, reshaping);
    requireShape(truth, {recording.trials, recording.bins, recording.channels}, recording);
    requireChannelIds(truth, recording.channelIds, recording.name);
  }
  if (wanted.behavior)
    targets.behavior = readBehavior(*wanted.behavior, request, recording, reshaping);
  if (wanted.psth) {
    Recording &psth = targets.psth.emplace(readRates(*wanted.psth, request, recording));
    if (psth.bins != recording.bins && psth.bins / reshaping.factor == recording.bins)
      mergeBins(psth, reshaping.factor, reshaping.merge);
    requireShape(psth, {psth.trials, recording.bins, recording.channels}, recording);
  }
  if (wanted.conditions) {
    const SourceArray conditions =
        readRows(Purpose::Conditions, *wanted.conditions, request, recording);
    targets.conditions =
        targets.psth ? readRowsOf(*targets.psth, conditions) : numberLabels(conditions);
    if (std::ssize(targets.conditions) != recording.trials)
      fail(Status::Data, "{} holds {}, but {} has {}; give one for each trial", *wanted.conditions,
           counted(std::ssize(targets.conditions), "condition"), recording.name,
           counted(recording.trials, "trial"));
  }
  return targets;
}

} // namespace cassmc::runtime
