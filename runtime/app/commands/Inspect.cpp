#include "runtime/app/commands/Commands.h"

#include "runtime/app/commands/Json.h"
#include "runtime/base/Log.h"
#include "runtime/base/Text.h"
#include "runtime/formats/common/Choices.h"
#include "runtime/recording/Ids.h"
#include "runtime/recording/Inspection.h"
#include "runtime/recording/choose/Assemble.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

Json asJson(const Inspection &found) {
  const auto &[reading, binning, counts, labels, census, odd] = found;
  const Recording &recording = reading.recording;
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
          {"remarks", found.remarks()}};
}

std::string describeWidth(const Recording &recording, const Binning &binning) {
  const std::string &origin = binning.widthOrigin;
  if (origin.empty())
    return "not stated, so 1; --bin-width sets it";
  return fmt::format("{:g}{}, from {}{}", recording.binWidth,
                     recording.times.empty() ? "" : " at the median of uneven steps",
                     origin.starts_with('-') ? "" : "the ", origin);
}

std::string asText(const Inspection &found) {
  const auto &[reading, binning, counts, labels, census, odd] = found;
  const Recording &recording = reading.recording;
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
    line("trials", fmt::format("{} to {} long without padding", shortest, counted(longest, "bin")));
  line("bin width", describeWidth(recording, binning));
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
  const std::vector<std::string> sentences = found.remarks();
  return sentences.empty() ? lines : fmt::format("{}\n{}\n", lines, joined(sentences, "\n"));
}

} // namespace

std::string runInspect(const Options &options, const Program &program) {
  Inspection found = inspect(options.input, program);
  std::string result = options.json ? jsonLine(asJson(found)) : asText(found);
  if (options.output) {
    saveAsRead(std::move(found), program, *options.output);
    note("Saved it as read in {}.", *options.output);
  }
  return result;
}

} // namespace cassmc::runtime
