#include "runtime/recording/Targets.h"

#include "runtime/base/Error.h"
#include "runtime/base/Text.h"
#include "runtime/base/Values.h"
#include "runtime/recording/Ids.h"
#include "runtime/recording/choose/Assemble.h"
#include "runtime/recording/choose/Read.h"
#include "runtime/recording/choose/Reading.h"
#include "runtime/recording/choose/Rows.h"

#include "runtime/formats/common/Choices.h"
#include "runtime/recording/bin/Frames.h"
#include "runtime/recording/bin/Resample.h"
#include <array>
#include <cmath>

namespace cassmc::runtime {
namespace {

/// --layout serves the arrays whose format does not say what their axes are.
Recording assembleTarget(const std::string &argument, std::vector<SourceArray> sources,
                         const Request &request, const Origin &origin, bool hasItsChannels) {
  const bool laidOut = request.layout && sources.front().axes.empty();
  noteRemarks(sources.front().remarks);
  for (SourceArray &source : sources) {
    settleAxes(source, laidOut ? parseLayout(*request.layout) : Layout{});
    takeAlike(source, origin, hasItsChannels && sources.size() == 1);
  }
  Recording target = assembleRecording(argument, sources, {}, /*isWhole=*/true);
  checkValues(target);
  return target;
}

std::vector<SourceArray> sourcesOf(std::vector<Contents> parts) {
  std::vector<SourceArray> sources;
  sources.reserve(parts.size());
  for (Contents &part : parts)
    sources.push_back(std::move(part.source));
  return sources;
}

/// What has a clock of its own is cut by the flags, and an array as the recording was.
Recording readRates(const std::string &argument, Request request, const Recording &recording) {
  const ReadOptions how = readOptionsFor(Purpose::Recording, argument, request);
  std::vector<Contents> parts = readContents(argument, how);
  if (!parts.front().spikes && !parts.front().source.axesAreFixed)
    return assembleTarget(argument, sourcesOf(std::move(parts)), request, recording.origin, true);
  request.minRate.reset();
  request.keep.clear();
  const Wishes wishes{request.beforeRebinning(recording.binWidth),
                      recording.origin.channels.rows.empty() ? std::vector<std::string>()
                                                             : recording.channelIds};
  return assembleTarget(argument, arrange(std::move(parts), request, how, wishes).sources, request,
                        {}, false);
}

/// Puts a signal that has a clock of its own on the recording's bins.
void resample(Contents &signal, const Array &starts, double width) {
  SourceArray &source = signal.source;
  const std::string plainly =
      fmt::format("if it has a row for each bin, name {}",
                  signal.start ? shellQuoted(source.label + "/data") : "only its values");
  const std::optional<Clock> clock = Clock::of(signal, 0, source.binWidth);
  if (!clock || clock->size() == 0)
    fail(Status::Data,
         "{} has neither timestamps nor a positive rate, which it needs to be put on the "
         "recording's bins; {}",
         source.label, plainly);
  if (starts.values.empty())
    fail(Status::Data, "{} cannot be put on the recording's bins, as those have no times; {}",
         source.label, plainly);
  Interval span = noTime;
  for (double start : starts.values)
    span.cover({start, start + width});

  // A frame more on either side serves to interpolate.
  std::vector<int64_t> rows, variables(extentOf(source, Axis::Channel));
  std::iota(variables.begin(), variables.end(), 0);
  source.times.clear();
  for (int64_t index = std::max<int64_t>(clock->firstFrom(span.start) - 1, 0),
               end = std::min(clock->firstFrom(span.stop) + 1, clock->size());
       index < end; ++index) {
    rows.push_back(clock->rowOf(index));
    source.times.push_back(clock->timeOf(index));
  }
  source.array = {{std::ssize(rows), std::ssize(variables)}, takeRows(source, rows, variables)};
  markGaps(source, signal.gaps, variables, clock->step());
  source.array = resampleOntoBins(source.array, std::exchange(source.times, {}), starts, width);
  source.axes = {Axis::Trial, Axis::Time, Axis::Channel};
  if (std::ranges::all_of(source.array.values, [](double value) { return std::isnan(value); }))
    fail(Status::Data,
         "{} runs from {:g} to {:g} s and has no value in the recording's bins, from {:g} to {:g} "
         "s; name a "
         "series of the same session",
         source.label, clock->timeOf(0), clock->timeOf(clock->size() - 1), span.start, span.stop);
  source.remarks.push_back(
      source.label + " was averaged over each bin, and interpolated in bins without a sample.");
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

std::vector<std::string> namesOf(const SourceArray &labels, std::span<const int64_t> numbers) {
  std::vector<std::string> names(std::ranges::max(numbers) + 1);
  for (size_t trial = 0; trial < numbers.size(); ++trial)
    if (numbers[trial] >= 0)
      names[numbers[trial]] = labels.texts.empty() ? fmt::format("{}", labels.array.values[trial])
                                                   : labels.texts[trial];
  return names;
}

} // namespace

Array startsOfBins(const Recording &recording, const Reshaping &reshaping, bool knowsWidth) {
  Array starts{{recording.trials, recording.bins}, recording.knownTimes()};
  if (!starts.values.empty() || reshaping.trials > 1 || !knowsWidth)
    return starts;
  Recording clock{.name = recording.name,
                  .trials = 1,
                  .bins = reshaping.bins,
                  .channels = 1,
                  .values = {},
                  .times = {}};
  for (int64_t bin = 0; bin < clock.bins; ++bin)
    clock.clock.push_back(static_cast<double>(bin) * recording.binWidth /
                          static_cast<double>(reshaping.factor));
  follow(clock, reshaping);
  return {starts.shape, clock.clock};
}

Recording readBehavior(const std::string &argument, const Request &request,
                       const Recording &recording, Reshaping reshaping) {
  std::vector<Contents> parts =
      readContents(argument, readOptionsFor(Purpose::Behavior, argument, request));
  const Origin &origin = recording.origin;
  const std::array<Shape, 3> known{Shape{recording.trials, recording.bins},
                                   Shape{reshaping.trials, reshaping.bins},
                                   Shape{origin.storedTrials, origin.storedBins}};
  bool isResampled = false;
  for (Contents &part : parts) {
    SourceArray &source = part.source;
    if (part.spikes || source.array.shape.empty())
      fail(Status::Data, "{} holds no behaviour; name a signal", source.label);
    // One variable needs no axis of its own.
    for (const Shape &bins : known)
      if (source.axes.empty() && source.array.shape == bins)
        source.axes = {Axis::Trial, Axis::Time};
    const bool hasItsBins = std::ranges::count(known, Shape{1, extentOf(source, Axis::Time)}) > 0;
    if (part.start || (!source.times.empty() && source.array.rank() < 3 &&
                       (part.clockIsInferred || !hasItsBins))) {
      resample(part,
               startsOfBins(recording, reshaping, request.binWidth || recording.binWidth != 1),
               recording.binWidth);
      isResampled = true;
    }
  }
  Recording behavior = assembleTarget(argument, sourcesOf(std::move(parts)), request,
                                      isResampled ? Origin() : origin, false);
  if (isResampled)
    reshaping = {};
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
    targets.conditionNames = namesOf(conditions, targets.conditions);
  }
  return targets;
}

} // namespace cassmc::runtime
