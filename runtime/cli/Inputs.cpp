#include "runtime/cli/Inputs.h"

#include "runtime/cli/Binning.h"
#include "runtime/cli/KnownParameters.h"
#include "runtime/data/Assemble.h"
#include "runtime/data/Ids.h"
#include "runtime/data/Statistics.h"
#include "runtime/data/Times.h"
#include "runtime/data/Values.h"
#include "runtime/source/Read.h"
#include "runtime/source/Rows.h"
#include "runtime/support/Error.h"
#include "runtime/support/Log.h"
#include "runtime/support/Memory.h"
#include "runtime/support/Text.h"
#include "runtime/train/Coordinates.h"
#include "runtime/train/Smoothing.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

bool statesTimes(const Settings &settings) {
  return settings.preprocessing.smoothing ||
         std::ranges::any_of(settings.components, [](const ComponentSettings &component) {
           return component.stated.contains("time/lengthscale") ||
                  component.stated.contains("time/period");
         });
}

/// A test set may lack the very channels that are to be predicted.
void addAbsentChannels(Recording &recording, const Options &options, const Fit &fit,
                       int64_t fitted) {
  if (!options.holdOut || recording.channels >= fitted)
    return;
  const std::vector<int64_t> heldOut = parseChannelList(*options.holdOut, fitted);
  if (recording.channels + std::ssize(heldOut) != fitted)
    return;
  std::vector<std::string> heldIn;
  for (int64_t channel = 0; channel < std::ssize(fit.channelIds); ++channel)
    if (!std::ranges::binary_search(heldOut, channel))
      heldIn.push_back(fit.channelIds[channel]);
  requireChannelIds(recording, heldIn, options.fit.value_or("") + " that are not held out");
  note("{} has {} fewer than the fit, so it is taken to lack those that are held out.",
       recording.name, counted(std::ssize(heldOut), "channel"));
  insertChannels(recording, heldOut);
}

bool lacksGivenPositions(const Options &options, const Program &program, const Fit &fit) {
  return !options.positions &&
         std::ranges::any_of(ParameterLayout(program, 1).slots, [&](const Slot &slot) {
           return slot.role == Role::Positions && !fit.parameters.contains(slot.name) &&
                  program.settings().componentOf(slot.name).positions ==
                      ComponentSettings::Positions::Given;
         });
}

Reading readRecording(const Options &options, const Program &program, const Fit &fit) {
  Reading reading = readData(options, fit.binWidth, lacksGivenPositions(options, program, fit));
  Recording &recording = reading.recording;
  noteRemarks(reading.remarks);
  const int64_t fitted = channelsOf(fit.parameters, program).value_or(0);
  addAbsentChannels(recording, options, fit, fitted);
  // Having the fit's channels settles the order of the axes.
  if (reading.doubt && recording.channels != fitted) {
    if (reading.doubt->strong)
      warn("{}", reading.doubt->text);
    else
      note("{}.", reading.doubt->text);
  }
  requireChannelIds(recording, fit.channelIds, options.fit.value_or(""));
  return reading;
}

/// Without data, the first thing that has a row for each channel says how many there are.
int64_t countChannels(const Options &options, const Program &program, const Fit &fit) {
  if (const std::optional<int64_t> channels = channelsOf(fit.parameters, program))
    return *channels;
  int64_t channels = 1;
  if (options.positions) {
    const Shape shape = readSource(*options.positions, {Purpose::Positions}).array.shape;
    channels = shape.empty() ? 1 : shape.front();
  } else if (options.labels) {
    channels = std::ssize(numberLabels(readSource(*options.labels, {Purpose::Labels})));
  }
  for (const ComponentSettings &component : program.settings().components)
    if (auto rows = component.stated.find("observation"); rows != component.stated.end())
      channels = std::max(channels, std::ssize(rows->second) / component.states);
  return std::max<int64_t>(channels, 1);
}

Reading recordingToSimulate(const Options &options, const Program &program, const Fit &fit) {
  return {{.name = options.fit.value_or(""),
           .trials = options.trials,
           .bins = options.bins,
           .channels = countChannels(options, program, fit),
           .values = {},
           .times = {}}};
}

/// Explicit matrices and a trend go from bin to bin, whatever time lies between.
void checkSteps(const Recording &recording, const std::string &timesLabel, const Options &options,
                const Program &program, const Fit &fit) {
  if (program.settings().has(ComponentSettings::Kind::Explicit))
    if (const std::optional<std::string> place = findUnevenStep(recording))
      fail(Status::Data,
           "{}: the step to {} is not the median one of {:g}, and a component with a transition "
           "matrix needs even steps; put the data on an even grid with NaN in the gaps, or {} to "
           "take each bin as one step",
           timesLabel, *place, recording.binWidth,
           options.times ? "leave out --times"
                         : fmt::format("add --bin-width {:g}", recording.binWidth));
  if (fit.binWidth && trendBinsOf(fit.parameters, program) &&
      !sameWidth(recording.binWidth, *fit.binWidth))
    fail(Status::Data,
         "the trend in {} was fitted to bins {:g} apart and holds a value for each, but these are "
         "{:g} apart; bin the data as it was fitted, or fit again without that file",
         options.fit.value_or(""), *fit.binWidth, recording.binWidth);
}

void hideUnusableChannels(Recording &recording, const Options &options, const Fit &fit) {
  if (options.holdOut) {
    std::vector<int64_t> heldOut = parseChannelList(*options.holdOut, recording.channels);
    if (std::ssize(heldOut) == recording.channels)
      fail(Status::Usage, "--hold-out {} leaves no channel to predict from", *options.holdOut);
    hideChannels(recording, heldOut);
  }
  if (options.command == Command::Fit || fit.unobservedChannels.empty())
    return;
  if (int64_t last = std::ranges::max(fit.unobservedChannels); last >= recording.channels)
    fail(Status::Data, "{} is a fit of at least {}, but the data has {}", options.fit.value_or(""),
         counted(last + 1, "channel"), recording.channels);
  warn("{} never observed in training: predicted from the others, with any values here not used",
       describeChannels(recording, fit.unobservedChannels));
  hideChannels(recording, fit.unobservedChannels);
}

void warnOfOddChannels(const Recording &recording, const OddChannels &odd) {
  if (!odd.unobserved.empty())
    warn("{}: {} never observed, which the fit will predict from the others", recording.name,
         describeChannels(recording, odd.unobserved));
  std::vector<std::string> findings;
  for (auto [channels, finding] : {std::pair{&odd.constant, "silent or constant"},
                                   {&odd.flatlining, "flat for a long stretch"},
                                   {&odd.duplicate, "duplicating an earlier one"}})
    if (!channels->empty())
      findings.push_back(fmt::format("{} {}", describeChannels(recording, *channels), finding));
  if (!findings.empty())
    warn("{}: {}; set faulty stretches to NaN to leave them out", recording.name,
         joined(findings, "; "));
}

/// A width that is already known stays if it is fixed, or if nothing is to be trained.
void settleSmoothing(Inputs &inputs, const Options &options, const Program &program,
                     Device &device) {
  const Settings &settings = program.settings();
  const Slot &slot = inputs.layout.at("observations", Role::Smoothing);
  const bool trains = options.command == Command::Fit && !isFixed(slot, settings) &&
                      options.epochs.value_or(settings.training.epochs) > 0;
  const bool searches = trains || !inputs.parameters.contains(slot.name);
  const bool differentiates = options.command == Command::Loss && options.output;
  if (ranks::areSeveral() && (searches || differentiates))
    fail(Status::Usage, "ranks cannot learn a smoothing width together; learn it on some of the "
                        "channels, and write that number as observations.smoothing");
  bringIntoMemory(inputs.recording, "smoothing");
  if (searches) {
    const double best = SmoothingObjective(device, program, inputs.recording).bestWidth();
    note("The learned smoothing width is {:.4g}.", best);
    inputs.parameters[slot.name] = Array::filled({}, best);
  }
  const double width = inputs.parameters.at(slot.name).values.front();
  inputs.preprocessing.smoothing = width;
  if (differentiates)
    inputs.smoothingSlope = SmoothingObjective(device, program, inputs.recording).at(width).slope;
}

/// Does to the copy that `evaluate` scores against what was done to the recording.
void matchRaw(Recording &raw, const Recording &recording, const Binning &binning) {
  checkValues(raw);
  follow(raw, binning.reshaping);
  raw.binWidth = recording.binWidth;
  raw.times = recording.times;
  raw.clock = recording.clock;
  // Held-out channels may fill bins that are padding without them.
  if (!raw.times.empty())
    checkTimes(raw, binning.timesLabel);
}

void binRecording(Inputs &inputs, const Reading &reading, const Options &options,
                  const Program &program, const Fit &fit) {
  Recording &recording = inputs.recording;
  const Binning binning = settleBins(recording, reading, options, fit, inputs.counts);
  noteRemarks(binning.remarks);
  if (binning.widthOrigin.empty() && statesTimes(program.settings()))
    note("The bin width is not known, so the model's times count bins; --bin-width sets it.");
  if (binning.reshaping.factor > 1)
    checkValues(recording);
  checkSteps(recording, binning.timesLabel, options, program, fit);
  if (inputs.raw)
    matchRaw(*inputs.raw, recording, binning);
  inputs.reshaping = binning.reshaping;
  inputs.rebinning = binning.rebinning;
}

} // namespace

const Recording &Inputs::asRead() const {
  if (!raw)
    fail(Status::Bug, "the recording was not kept as it was read");
  return *raw;
}

Inputs readInputs(const Options &options, const Program &program, Device &device) {
  const Settings &settings = program.settings();
  const bool fitting = options.command == Command::Fit;
  const bool hasData = options.command != Command::Simulate;
  const Fit fit = options.fit ? readFit(*options.fit, program) : Fit{};
  Reading reading = (hasData ? readRecording : recordingToSimulate)(options, program, fit);
  Inputs inputs =
      withParameters(std::move(reading.recording), reading.positions, options, program, fit);
  Recording &recording = inputs.recording;
  if (options.command == Command::Evaluate || options.command == Command::Report) {
    requireMemory(byteCount({std::ssize(recording.values)}, sizeof(double)),
                  "keeping " + recording.name + " to score against");
    Recording &raw = inputs.raw.emplace(recording);
    if (options.command == Command::Evaluate)
      bringIntoMemory(raw, "scoring");
  }

  // Nothing above depends on a value, so those that are hidden here reach nothing.
  if (hasData) {
    hideUnusableChannels(recording, options, fit);
    checkValues(recording);
    if (settings.poisson)
      requireCounts(recording);
  }
  const std::optional<bool> stated = settings.counts || fitting ? settings.counts : fit.counts;
  inputs.counts = stated ? *stated : hasData && holdsCounts(recording);
  binRecording(inputs, reading, options, program, fit);
  note("{}: {} of {} and {}, {:g} apart{}.", recording.name, counted(recording.trials, "trial"),
       counted(recording.channels, "channel"), counted(recording.bins, "bin"), recording.binWidth,
       recording.times.empty() ? "" : " at the median");

  if (fitting) {
    OddChannels odd = findOddChannels(recording);
    warnOfOddChannels(recording, odd);
    inputs.unobservedChannels = odd.unobserved;
    inputs.checksum = checksumOf(recording);
  }
  if (settings.learnsSmoothing)
    settleSmoothing(inputs, options, program, device);
  if (hasData)
    preprocess(recording, inputs.preprocessing);
  return inputs;
}

} // namespace cassmc::runtime
