#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Memory.h"
#include "runtime/base/Text.h"
#include "runtime/fitting/predict/Elsewhere.h"
#include "runtime/recording/choose/Read.h"
#include "runtime/recording/choose/Reading.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace cassmc::runtime {
namespace {

/// [trials, times]. A row or a column serves all trials.
Array timesOfEachTrial(const SourceArray &read, const Recording &recording) {
  const auto &[shape, values] = read.array;
  const bool isOfEachTrial = shape.size() == 2 && shape[0] == recording.trials && shape[1] > 1;
  const bool isList = std::ranges::count_if(shape, [](int64_t extent) { return extent > 1; }) <= 1;
  if (values.empty() || (!isOfEachTrial && !isList))
    fail(Status::Data, "{} has shape {}; give one list of times, or a row for each of the {} of {}",
         read.label, describeShape(shape), counted(recording.trials, "trial"), recording.name);
  if (std::ranges::all_of(values, [](double time) { return std::isnan(time); }))
    fail(Status::Data, "{} holds no time; give some, or leave out --at-times", read.label);
  if (shape == Shape{recording.trials, 1} && recording.trials > 1)
    note("{} is taken as one list of times for all trials.", read.label);
  Array times = Array::filled({recording.trials, isOfEachTrial ? shape[1] : std::ssize(values)}, 0);
  for (size_t index = 0; index < times.values.size(); ++index)
    times.values[index] = values[index % values.size()];
  return times;
}

/// Without the NaN that may end them.
std::span<const double> checkedTimes(std::span<const double> times, const std::string &label) {
  while (!times.empty() && std::isnan(times.back()))
    times = times.first(times.size() - 1);
  for (size_t index = 0; index < times.size(); ++index) {
    if (!std::isfinite(times[index]))
      fail(Status::Data, "{}: time {} is {}; only a trial's last ones may be NaN", label, index,
           times[index]);
    if (index > 0 && times[index] <= times[index - 1])
      fail(Status::Data, "{}: times must increase, but {} follows {}; sort them and drop repeats",
           label, times[index], times[index - 1]);
  }
  return times;
}

/// A trial's bins, old and new.
class Timeline {
public:
  static constexpr int64_t added = -1;

  Timeline(const Recording &recording, const Segment &trial) : step(recording.binWidth) {
    const std::vector<double> &known = recording.knownTimes();
    for (int64_t bin = 0; bin < trial.bins; ++bin)
      own.push_back(known.empty() ? static_cast<double>(bin) * step
                                  : known[trial.trial * recording.bins + bin]);
  }

  /// Gives the bin of a time that is later than any before.
  int64_t reach(double time) {
    const double slack = 1e-6 * step;
    while (next < own.size() && own[next] <= time + slack)
      takeNext();
    if (times.empty() || times.back() < time - slack)
      add(time);
    return std::ssize(times) - 1;
  }

  /// The same for a model that knows only whole steps from a trial's first bin.
  std::optional<int64_t> reachStep(double time) {
    const double slack = 1e-3 * step;
    while (next < own.size() && own[next] <= time + slack)
      takeNext();
    if (next == own.size()) {
      requireMemory(2 * sizeof(double) * (time - times.back()) / step, "reaching those times");
      while (times.back() + step <= time + slack)
        add(times.back() + step);
    }
    if (times.empty() || times.back() < time - slack)
      return std::nullopt;
    return std::ssize(times) - 1;
  }

  void finish() {
    while (next < own.size())
      takeNext();
  }

  std::vector<double> times;
  std::vector<int64_t> sources; ///< The recorded bin of each, or `added`.

private:
  void takeNext() {
    times.push_back(own[next]);
    sources.push_back(static_cast<int64_t>(next++));
  }
  void add(double time) {
    times.push_back(time);
    sources.push_back(added);
  }

  double step;
  std::vector<double> own;
  size_t next = 0;
};

void layOut(Recording &recording, const std::map<int64_t, Timeline> &timelines) {
  int64_t bins = 0;
  for (const auto &[trial, timeline] : timelines)
    bins = std::max(bins, std::ssize(timeline.times));
  const int64_t channels = recording.held().count;
  requireMemory(byteCount({recording.trials, bins, channels + 1}, sizeof(double)),
                "adding times to " + recording.name);
  std::vector<double> values(recording.trials * bins * channels, NAN);
  std::vector<double> times(recording.trials * bins, NAN);
  for (const auto &[trial, timeline] : timelines) {
    std::ranges::copy(timeline.times, &times[trial * bins]);
    for (int64_t bin = 0; bin < std::ssize(timeline.sources); ++bin)
      if (timeline.sources[bin] != Timeline::added)
        std::ranges::copy(recording.read(trial, timeline.sources[bin]),
                          &values[(trial * bins + bin) * channels]);
  }
  recording.bins = bins;
  recording.values = std::move(values);
  recording.times = std::move(times);
  recording.clock.clear();
  recording.onDisk.reset();
}

} // namespace

Elsewhere::Times addTimes(Recording &recording, const Settings &settings,
                          const std::string &source) {
  if (!settings.inputs.empty())
    fail(Status::Usage,
         "--at-times cannot go with the input {}, which is known only in the bins; use narrower "
         "bins, or --forecast",
         settings.inputs.front().name);
  const SourceArray read = readSource(source, {Purpose::Times});
  noteRemarks(read.remarks);
  Elsewhere::Times result{timesOfEachTrial(read, recording), {}};
  result.bins.resize(recording.trials);
  const int64_t count = result.asked.shape[1];
  const bool goesBySteps = settings.hasTrend || settings.has(ComponentSettings::Kind::Explicit);

  std::map<int64_t, Timeline> timelines;
  for (const Segment &trial : wholeTrials(recording)) {
    Timeline &timeline = timelines.try_emplace(trial.trial, recording, trial).first->second;
    for (double time : checkedTimes(
             std::span(result.asked.values).subspan(trial.trial * count, count), read.label)) {
      const std::optional<int64_t> bin =
          goesBySteps ? timeline.reachStep(time) : timeline.reach(time);
      if (!bin)
        fail(Status::Data,
             "{}: no bin of trial {} falls at {}, and a trend or a transition matrix has values "
             "only at a trial's bins and whole steps of {:g} after them; ask for those, or use a "
             "model with neither",
             read.label, trial.trial, time, recording.binWidth);
      result.bins[trial.trial].push_back(*bin);
    }
    timeline.finish();
  }
  layOut(recording, timelines);
  return result;
}

} // namespace cassmc::runtime
