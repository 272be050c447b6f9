#include "runtime/recording/Inputs.h"

#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Memory.h"
#include "runtime/base/Statistics.h"
#include "runtime/base/Text.h"
#include "runtime/base/Values.h"
#include "runtime/formats/common/Choices.h"
#include "runtime/recording/Artefacts.h"
#include "runtime/recording/Ids.h"
#include "runtime/recording/Transform.h"
#include "runtime/recording/bin/Binning.h"
#include "runtime/recording/bin/Times.h"
#include "runtime/recording/choose/HoldOut.h"
#include "runtime/recording/choose/Read.h"
#include "runtime/recording/choose/Rows.h"
#include "runtime/recording/design/InputReader.h"
#include "runtime/recording/design/Labels.h"
#include "runtime/recording/fit/KnownParameters.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

bool statesTimes(const ParameterLayout &layout, const Settings &settings) {
  return settings.preprocessing.smoothing ||
         std::ranges::any_of(layout.slots, [](const Slot &slot) {
           return slot.unit == CASSMC_UNIT_TIME && !slot.knowledge.empty() &&
                  (!slot.stated.empty() || slot.isConstrained());
         });
}

/// A test set may lack the very channels that are to be predicted.
void addAbsentChannels(Recording &recording, const Request &request, const Fit &fit, int64_t fitted,
                       const std::vector<int64_t> &heldOut) {
  if (heldOut.empty() || recording.channels + std::ssize(heldOut) != fitted)
    return;
  std::vector<std::string> heldIn;
  for (int64_t channel = 0; channel < std::ssize(fit.channelIds); ++channel)
    if (!std::ranges::binary_search(heldOut, channel))
      heldIn.push_back(fit.channelIds[channel]);
  requireChannelIds(recording, heldIn, request.fit.value_or("") + " that are not held out");
  note("{} has {} fewer than the fit, so it is taken to lack those that are held out.",
       recording.name, counted(std::ssize(heldOut), "channel"));
  insertChannels(recording, heldOut);
}

bool lacksGivenPositions(const Request &request, const Program &program, const Fit &fit) {
  return !request.positions &&
         std::ranges::any_of(ParameterLayout(program, 1).slots, [&](const Slot &slot) {
           return slot.start == CASSMC_START_POSITIONS && slot.isGiven &&
                  !fit.parameters.contains(slot.name);
         });
}

/// Returns the channels that are held out.
std::vector<int64_t> matchChannels(Reading &reading, const Request &request, const Program &program,
                                   const Fit &fit) {
  Recording &recording = reading.recording;
  const int64_t fitted = channelsOf(fit.parameters, program).value_or(0);
  std::vector<int64_t> heldOut = chooseHeldOut(request, std::max(fitted, recording.channels));
  addAbsentChannels(recording, request, fit, fitted, heldOut);
  // Having the fit's channels settles the order of the axes.
  if (reading.doubt && recording.channels != fitted) {
    if (reading.doubt->strong)
      warn("{}", reading.doubt->text);
    else
      note("{}.", reading.doubt->text);
  }
  requireChannelIds(recording, fit.channelIds, request.fit.value_or(""));
  return heldOut;
}

/// Without data, the first thing that has a row for each channel says how many there are.
int64_t countChannels(const Request &request, const Program &program, const Fit &fit) {
  if (const std::optional<int64_t> channels = channelsOf(fit.parameters, program))
    return *channels;
  int64_t channels = 1;
  if (request.positions) {
    const Shape shape = readSource(*request.positions, {Purpose::Positions}).array.shape;
    channels = shape.empty() ? 1 : shape.front();
  } else if (request.labels) {
    channels = std::ssize(numberLabels(readSource(*request.labels, {Purpose::Labels})));
  }
  for (const Slot &slot : ParameterLayout(program, 1).slots)
    if (slot.perChannel())
      channels = std::max(channels, std::ssize(slot.knowledge) / slot.size());
  return std::max<int64_t>(channels, 1);
}

/// Explicit matrices and a trend go from bin to bin, whatever time lies between.
void checkSteps(const Recording &recording, const std::string &timesLabel, const Request &request,
                const Program &program, const Fit &fit) {
  if (program.settings().has(ComponentSettings::Kind::Explicit))
    if (const std::optional<std::string> place = findUnevenStep(recording))
      fail(Status::Data,
           "{}: the step to {} is not the median one of {:g}, and a component with a transition "
           "matrix needs even steps; put the data on an even grid with NaN in the gaps, or {} to "
           "take each bin as one step",
           timesLabel, *place, recording.binWidth,
           request.times ? "leave out --times"
                         : fmt::format("add --bin-width {:g}", recording.binWidth));
  if (fit.binWidth && trendBinsOf(fit.parameters, program) &&
      !sameWidth(recording.binWidth, *fit.binWidth))
    fail(Status::Data,
         "the trend in {} was fitted to bins {:g} apart and holds a value for each, but these are "
         "{:g} apart; bin the data as it was fitted, or fit again without that file",
         request.fit.value_or(""), *fit.binWidth, recording.binWidth);
}

std::vector<int64_t> without(const std::vector<int64_t> &heldOut, std::vector<int64_t> channels) {
  std::erase_if(channels,
                [&](int64_t channel) { return std::ranges::binary_search(heldOut, channel); });
  return channels;
}

/// Only a given position or label says how a channel that training never saw relates to the others.
void warnOfUnplacedChannels(const Inputs &inputs) {
  const bool isPlaced =
      std::ranges::any_of(inputs.layout.slots, [](const Slot &slot) { return slot.isGiven; });
  if (!inputs.heldOut.empty() && !isPlaced)
    warn("this model learns how each channel follows the others, which it cannot for those held "
         "out of "
         "the fit; fit them all and hold them out of other trials, or use a field with given "
         "positions");
}

void hideUnusableChannels(Inputs &inputs, const Request &request, Use use, const Fit &fit) {
  Recording &recording = inputs.recording;
  if (!inputs.heldOut.empty() && use != Use::Validating)
    hideChannels(recording, inputs.heldOut);
  if (trains(use) || fit.unobservedChannels.empty())
    return;
  if (int64_t last = std::ranges::max(fit.unobservedChannels); last >= recording.channels)
    fail(Status::Data, "{} is a fit of at least {}, but the data has {}", request.fit.value_or(""),
         counted(last + 1, "channel"), recording.channels);
  if (const std::vector<int64_t> unasked = without(inputs.heldOut, fit.unobservedChannels);
      !unasked.empty())
    warn("{} never observed in training: predicted from the others, with any values here not used",
         describeChannels(recording, unasked));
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

/// Does to the copy that is scored against what was done to the recording.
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

void binRecording(Inputs &inputs, const Reading &reading, const Request &request,
                  const Program &program, const Fit &fit) {
  Recording &recording = inputs.recording;
  const Binning binning = settleBins(recording, reading, request, fit, inputs.counts);
  noteRemarks(binning.remarks);
  if (binning.widthOrigin.empty() && statesTimes(inputs.layout, program.settings()))
    note("The bin width is not known, so the model's times count bins; --bin-width sets it.");
  if (binning.reshaping.factor > 1)
    checkValues(recording);
  checkSteps(recording, binning.timesLabel, request, program, fit);
  if (inputs.raw)
    matchRaw(*inputs.raw, recording, binning);
  inputs.reshaping = binning.reshaping;
  inputs.rebinning = binning.rebinning;
  note("{}: {} of {} and {}, {:g} apart{}.", recording.name, counted(recording.trials, "trial"),
       counted(recording.channels, "channel"), counted(recording.bins, "bin"), recording.binWidth,
       recording.times.empty() ? "" : " at the median");
}

Fit fitOf(const Request &request, const Program &program) {
  if (!request.fit)
    return {};
  Fit fit = readFit(*request.fit, program, request.session.value_or(0));
  if (fit.sessions > 1 && !request.session)
    warn("{} has {}, and {} is taken to be of the first; --session N says which it is",
         *request.fit, counted(fit.sessions, "session"),
         request.data.empty() ? "this" : request.data);
  return fit;
}

void addConditions(Inputs &inputs, const std::string &argument, const Request &request, Use use) {
  const int64_t fitted = inputs.layout.widths.courses - 1;
  if (fitted > 0 && std::ssize(inputs.conditions) != fitted) {
    if (!inputs.conditions.empty())
      fail(Status::Data, "{} is damaged: /data/conditions does not name its {}; delete that array",
           inputs.fitFile, counted(fitted, "condition"));
    if (use == Use::Scoring || use == Use::Showing) // They have a use of their own for the labels.
      return note("The fit found its conditions by itself, and so the model is not told of {}.",
                  argument);
    return warn(
        "--conditions is ignored, as {} found its conditions by itself; fit with that flag too",
        inputs.fitFile);
  }
  inputs.trialLabels = readConditions(argument, request, inputs.recording);
  if (fitted == 0)
    inputs.conditions = distinctLabels(inputs.trialLabels);
  inputs.recording.design.labels = std::ssize(inputs.conditions);
  std::vector<int64_t> &courses = inputs.recording.design.courses =
      coursesOf(inputs.trialLabels, inputs.conditions);
  const std::string fresh = counted(std::ranges::count(courses, newCondition), "trial");
  if (std::ranges::count(courses, newCondition) > 0 && !trains(use)) {
    note("{} gives {} a condition that the fit never met, so only the trend is known of those.",
         argument, fresh);
  } else if (std::ranges::count(courses, newCondition) > 0) {
    warn("{} gives {} a condition that the earlier fit lacks, and they join the nearest of {}; to "
         "add conditions, fit all sessions together",
         argument, fresh, firstFew(inputs.conditions));
    std::ranges::replace(courses, newCondition, unknownCondition);
  }
}

void addDesign(Inputs &inputs, const Request &request, Use use, const Program &program) {
  const Settings &settings = program.settings();
  // A baseline of which the model file speaks is that for inputs of 0.
  const Slot *mean = inputs.layout.find(CASSMC_START_MEAN);
  Design &design = inputs.recording.design;
  design = readDesign(inputs.codings, request, inputs.recording, inputs.reshaping, settings,
                      mean && mean->knowledge.empty());
  const Widths widths{design.widths().regressors, design.widths().drives,
                      inputs.layout.widths.courses};
  inputs.layout = {program, inputs.layout.channels, inputs.layout.trendBins, widths};
  if (request.conditions && settings.hasConditions)
    addConditions(inputs, *request.conditions, request, use);
  else if (request.conditions && (use == Use::Training || use == Use::Inference))
    warn(
        R"(--conditions is ignored, as the model lacks mean = "conditions"; models/trials.toml has that)");
  if (inputs.raw)
    inputs.raw->design = design;
}

} // namespace

const Recording &Inputs::asRead() const {
  if (!raw)
    fail(Status::Bug, "the recording was not kept as it was read");
  return *raw;
}

Inputs readInputs(const Request &request, Use use, const Program &program) {
  return readInputs(request, use, program, fitOf(request, program));
}

Inputs readInputs(const Request &request, Use use, const Program &program, const Fit &fit) {
  const Settings &settings = program.settings();
  Reading reading = readData(
      request,
      {.binWidth = fit.binWidth,
       .channelIds = request.asFitted || request.byId ? fit.channelIds : std::vector<std::string>(),
       .positions =
           lacksGivenPositions(request, program, fit) || (hasBaselines(use) && !request.positions),
       .countsBins = !fit.recipe && fit.binWidth == 1});
  noteRemarks(reading.remarks);
  std::vector<int64_t> heldOut = matchChannels(reading, request, program, fit);
  Inputs inputs =
      withParameters(std::move(reading.recording), reading.positions, request, use, program, fit);
  inputs.heldOut = std::move(heldOut);
  Recording &recording = inputs.recording;
  if (use == Use::Showing || use == Use::Scoring) {
    requireMemory(byteCount({std::ssize(recording.values)}, sizeof(double)),
                  "keeping " + recording.name + " to score against");
    Recording &raw = inputs.raw.emplace(recording);
    if (use == Use::Scoring)
      bringIntoMemory(raw, "scoring");
  }

  // Nothing above depends on a value, so those that are hidden here reach nothing.
  hideUnusableChannels(inputs, request, use, fit);
  checkValues(recording);
  if (settings.logRates)
    requireCounts(recording);
  const std::optional<bool> stated = settings.counts || trains(use) ? settings.counts : fit.counts;
  inputs.counts = stated ? *stated : holdsCounts(recording);
  binRecording(inputs, reading, request, program, fit);
  addDesign(inputs, request, use, program);

  if (trains(use)) {
    OddChannels odd = findOddChannels(recording);
    inputs.unobservedChannels = odd.unobserved;
    inputs.copies = std::move(odd.copies);
    odd.unobserved = without(inputs.heldOut, odd.unobserved);
    warnOfOddChannels(recording, odd);
    if (inputs.counts)
      warnOfArtefacts(recording);
  }
  if (use == Use::Training) {
    warnOfUnplacedChannels(inputs);
    inputs.checksum = checksumOf(recording);
  }
  return inputs;
}

Inputs onModelScale(Inputs inputs) {
  preprocess(inputs.recording, inputs.preprocessing);
  return inputs;
}

Inputs readAlike(Request request, const std::string &data, const Recording &like,
                 const Program &program) {
  request.data = data;
  request.inputs = request.trainInputs;
  request.inputFlag = "--train-input";
  request.conditions.reset();
  request.forecast = 0;
  Inputs inputs = readInputs(request, Use::Inference, program);
  const Recording &read = inputs.recording;
  if (read.channels != like.channels || !sameWidth(read.binWidth, like.binWidth))
    fail(Status::Data,
         "{} has {} in bins {:g} apart, and {} has {} in bins {:g} apart; give recordings that "
         "agree",
         read.name, counted(read.channels, "channel"), read.binWidth, like.name, like.channels,
         like.binWidth);
  return onModelScale(std::move(inputs));
}

Inputs inputsToSimulate(const Request &request, int64_t trials, int64_t bins,
                        const Program &program) {
  const Fit fit = fitOf(request, program);
  const Reading blank{{.name = request.fit.value_or(""),
                       .trials = trials,
                       .bins = bins,
                       .channels = countChannels(request, program, fit),
                       .values = {},
                       .times = {}}};
  Inputs inputs =
      withParameters(blank.recording, std::nullopt, request, Use::Inference, program, fit);
  inputs.counts = program.settings().counts.value_or(fit.counts.value_or(false));
  binRecording(inputs, blank, request, program, fit);
  addDesign(inputs, request, Use::Inference, program);
  return inputs;
}

} // namespace cassmc::runtime
