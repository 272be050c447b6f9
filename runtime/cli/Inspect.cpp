#include "runtime/cli/Inspect.h"

#include "runtime/cli/Binning.h"
#include "runtime/cli/Json.h"
#include "runtime/data/Assemble.h"
#include "runtime/data/Ids.h"
#include "runtime/data/Statistics.h"
#include "runtime/data/Values.h"
#include "runtime/io/Choices.h"
#include "runtime/source/Rows.h"
#include "runtime/support/Error.h"
#include "runtime/support/Log.h"
#include "runtime/support/Memory.h"
#include "runtime/support/Text.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {
namespace {

/// Of the trials without their padding.
struct Census {
  std::vector<int64_t> lengths;
  int64_t entries = 0, missing = 0, infinite = 0, finite = 0;
  double least = HUGE_VAL, most = -HUGE_VAL, sum = 0;

  explicit Census(const Recording &recording) : lengths(recording.trials) {
    for (const Segment &trial : wholeTrials(recording)) {
      lengths[trial.trial] = trial.bins;
      for (int64_t bin = 0; bin < trial.bins; ++bin)
        for (double value : recording.read(trial.trial, bin))
          add(value);
    }
  }

  void add(double value) {
    ++entries;
    ++(std::isnan(value) ? missing : std::isinf(value) ? infinite : finite);
    if (!std::isfinite(value))
      return;
    least = std::min(least, value);
    most = std::max(most, value);
    sum += value;
  }

  double missingShare() const {
    return entries == 0 ? 1 : static_cast<double>(missing) / static_cast<double>(entries);
  }
  double mean() const { return finite == 0 ? NAN : sum / static_cast<double>(finite); }
};

struct Inspection {
  const Reading &reading;
  const Binning &binning;
  bool counts;
  std::optional<int64_t> labels; ///< How many differ.
  const Recording &recording = reading.recording;
  Census census{recording};
  OddChannels odd = findOddChannels(recording);

  std::vector<std::string> remarks() const {
    std::vector<std::string> all = reading.remarks;
    std::ranges::copy(binning.remarks, std::back_inserter(all));
    if (reading.doubt)
      all.push_back(reading.doubt->text + ".");
    if (census.infinite > 0)
      all.push_back(fmt::format("It has {}, which other commands refuse; mark missing values with "
                                "NaN.",
                                counted(census.infinite, "infinite value")));
    return all;
  }

  Json json() const {
    const std::optional<SourceArray> &positions = reading.positions;
    return {{"shape", Shape{recording.trials, recording.bins, recording.channels}},
            {"trials", recording.trials},
            {"bins", recording.bins},
            {"channels", recording.channels},
            {"stored_shape", reading.storedShape},
            {"axes", split(describeLayout(reading.axes), ',')},
            {"axes_assumed", reading.axesAreAssumed},
            {"bin_width", recording.binWidth},
            {"bin_width_from", binning.widthOrigin.empty() ? Json() : Json(binning.widthOrigin)},
            {"even", recording.times.empty()},
            {"trial_lengths", census.lengths},
            {"counts", counts},
            {"minimum", census.least},
            {"mean", census.mean()},
            {"maximum", census.most},
            {"missing_share", census.missingShare()},
            {"silent_channels", odd.constant},
            {"unobserved_channels", odd.unobserved},
            {"flat_channels", odd.flatlining},
            {"duplicate_channels", odd.duplicate},
            {"channel_ids", recording.channelIds},
            {"trial_ids", recording.trialIds},
            {"positions", positions ? Json(positions->array.shape) : Json()},
            {"labels", labels ? Json(*labels) : Json()},
            {"remarks", remarks()}};
  }

  std::string describeWidth() const {
    const std::string &origin = binning.widthOrigin;
    if (origin.empty())
      return "not stated, so 1; --bin-width sets it";
    return fmt::format("{:g}{}, from {}{}", recording.binWidth,
                       recording.times.empty() ? "" : " at the median of uneven steps",
                       origin.starts_with('-') ? "" : "the ", origin);
  }

  std::string text() const {
    std::string lines;
    auto line = [&lines](std::string_view name, std::string_view value) {
      lines += fmt::format("{:<13}{}\n", name, value);
    };
    line("shape",
         fmt::format("{} x {} x {}", counted(recording.trials, "trial"),
                     counted(recording.bins, "bin"), counted(recording.channels, "channel")));
    line("axes",
         fmt::format("{} of {}{}", describeLayout(reading.axes), describeShape(reading.storedShape),
                     reading.axesAreAssumed ? ", assumed; --layout names others" : ""));
    if (const auto [shortest, longest] = std::ranges::minmax(census.lengths);
        shortest < recording.bins)
      line("trials",
           fmt::format("{} to {} long without padding", shortest, counted(longest, "bin")));
    line("bin width", describeWidth());
    if (census.finite > 0)
      line("values", fmt::format("{}from {:g} to {:g}, with mean {:g}", counts ? "counts " : "",
                                 census.least, census.most, census.mean()));
    line("missing", fmt::format("{:.3g}% ({} of {} entries)", 100 * census.missingShare(),
                                census.missing, census.entries));
    line("silent", odd.constant.empty() ? "none" : describeChannels(recording, odd.constant));
    for (auto [name, channels] : {std::pair{"unobserved", &odd.unobserved},
                                  {"going flat", &odd.flatlining},
                                  {"duplicates", &odd.duplicate}})
      if (!channels->empty())
        line(name, describeChannels(recording, *channels));
    if (!recording.channelIds.empty())
      line("channel ids", firstFew(recording.channelIds));
    if (!recording.trialIds.empty())
      line("trial ids", firstFew(recording.trialIds));
    if (const std::optional<SourceArray> &positions = reading.positions)
      line("positions",
           fmt::format("{}, from {}", describeShape(positions->array.shape), positions->label));
    if (labels)
      line("labels", fmt::format("{} that differ", *labels));
    const std::vector<std::string> sentences = remarks();
    return sentences.empty() ? lines : fmt::format("{}\n{}\n", lines, joined(sentences, "\n"));
  }
};

void requireRowForEachChannel(int64_t rows, const std::string &label, const Recording &recording) {
  if (rows != recording.channels)
    fail(Status::Data, "{} has {}, but {} has {}; give one for each", label, counted(rows, "row"),
         recording.name, counted(recording.channels, "channel"));
}

void saveAsRead(const std::string &path, const Program &program, Reading reading, bool knowsWidth) {
  Recording &recording = reading.recording;
  const Shape shape{recording.trials, recording.bins, recording.channels};
  requireDisk(byteCount(shape, sizeof(double)), path, "write it to another disk");
  bringIntoMemory(recording, "saving");
  Hdf5Writer writer(path);
  stampOutput(writer, program);
  writer.write("data", {shape, std::move(recording.values)});

  Array times{{shape[0], shape[1]}, recording.times.empty() ? recording.clock : recording.times};
  for (int64_t index = std::ssize(times.values); index < elementCount(times.shape); ++index)
    times.values.push_back(static_cast<double>(index % recording.bins) * recording.binWidth);
  writer.write("times", times);
  if (!knowsWidth)
    writer.setAttribute("times", "assumed", int64_t{1});
  else if (recording.times.empty())
    writer.setAttribute("/", "bin_width", recording.binWidth);
  if (reading.positions)
    writer.write("positions", reading.positions->array);
  writeIds(writer, recording);
  writer.commit();
  note("Saved it as read in {}.", path);
}

} // namespace

std::string runInspect(const Options &options, const Program &program) {
  Reading reading = readData(options, std::nullopt, /*withPositions=*/!options.positions);
  Recording &recording = reading.recording;
  const bool counts = program.settings().counts.value_or(holdsCounts(recording));
  const Binning binning = settleBins(recording, reading, options, {}, counts);
  if (options.positions) {
    reading.positions = readRows(Purpose::Positions, *options.positions, options, recording);
    const Shape &shape = reading.positions->array.shape;
    requireRowForEachChannel(shape.empty() ? 0 : shape.front(), *options.positions, recording);
  }
  std::optional<int64_t> labels;
  if (options.labels) {
    const std::vector<int64_t> numbers =
        numberLabels(readRows(Purpose::Labels, *options.labels, options, recording));
    requireRowForEachChannel(std::ssize(numbers), *options.labels, recording);
    labels = std::ranges::max(numbers) + 1;
  }

  const Inspection inspection{reading, binning, counts, labels};
  std::string result = options.json ? jsonLine(inspection.json()) : inspection.text();
  if (options.output)
    saveAsRead(*options.output, program, std::move(reading), !binning.widthOrigin.empty());
  return result;
}

} // namespace cassmc::runtime
