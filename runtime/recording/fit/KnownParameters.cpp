#include "runtime/recording/fit/KnownParameters.h"

#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Text.h"
#include "runtime/recording/choose/Reading.h"
#include "runtime/recording/choose/Rows.h"
#include "runtime/recording/design/Labels.h"
#include "runtime/recording/fit/Conform.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {
namespace {

void addLabels(Inputs &inputs, const Request &request, Use use, const Settings &settings) {
  Parameters &parameters = inputs.parameters;
  const ParameterLayout &layout = inputs.layout;
  if (request.labels && !layout.find(CASSMC_START_LABELS) && settings.areas.empty())
    warn("--labels is ignored, as no component has labels or positions = \"labels\"");
  for (const Slot &slot : layout.slots) {
    const bool ofAreas = slot.start == CASSMC_START_AREAS;
    if (slot.start != CASSMC_START_LABELS && !ofAreas)
      continue;
    const bool stored = parameters.contains(slot.name);
    if (!request.labels && !stored)
      fail(Status::Usage,
           "this model has {}; add --labels FILE, with a name or a whole number for each channel",
           ofAreas ? "a component with labels" : "positions = \"labels\"");
    if (!request.labels)
      continue;
    Array given = ofAreas ? readAreas(*request.labels, request, inputs.recording, settings,
                                      request.isOneOfSeveral || stored)
                          : conformLabels(numberLabels(readRows(Purpose::Labels, *request.labels,
                                                                request, inputs.recording)),
                                          slot, *request.labels);
    if (!stored || trains(use))
      parameters[slot.name] = std::move(given);
    else if (given != parameters.at(slot.name))
      warn("--labels is ignored, as {} holds the labels that it was fitted with",
           request.fit.value_or(""));
  }
}

/// A field's given positions, or else the recording's `own` if every channel has one.
Array placesWithoutFlag(const Inputs &inputs, const std::optional<SourceArray> &own) {
  for (const Slot &slot : inputs.layout.slots)
    if (slot.start == CASSMC_START_POSITIONS && slot.isGiven)
      return inputs.parameters.at(slot.name);
  const bool placesAll =
      own && own->array.rank() == 2 && own->array.shape.front() == inputs.recording.channels &&
      std::ranges::all_of(own->array.values, [](double value) { return std::isfinite(value); });
  return placesAll ? own->array : Array();
}

/// --positions goes to the fields whose positions are given. Without one it is the others' start.
void addPositions(Inputs &inputs, const Request &request, Use use,
                  const std::optional<SourceArray> &own) {
  std::optional<SourceArray> named;
  auto readNamed = [&]() -> const SourceArray & {
    return named ? *named
                 : named.emplace(readRows(Purpose::Positions, request.positions.value_or(""),
                                          request, inputs.recording));
  };
  Parameters &parameters = inputs.parameters;
  const ParameterLayout &layout = inputs.layout;
  const bool anyGiven = std::ranges::any_of(layout.slots, [](const Slot &slot) {
    return slot.start == CASSMC_START_POSITIONS && slot.isGiven;
  });
  if (request.positions && !layout.find(CASSMC_START_POSITIONS) && !hasBaselines(use))
    warn("--positions is ignored, as no component has positions");
  for (const Slot &slot : layout.slots) {
    if (slot.start != CASSMC_START_POSITIONS)
      continue;
    const bool given = slot.isGiven;
    const bool stored = parameters.contains(slot.name);
    const bool lacking = given && !stored && !request.positions;
    if (lacking && !own)
      fail(Status::Usage,
           "this model has positions = \"given\"; add --positions FILE, with a row of coordinates "
           "for each channel");
    if (lacking) {
      note("The channels' positions are taken from {}; --positions names others.", own->label);
      parameters[slot.name] = conformPositions(*own, slot);
    }
    if (!request.positions || given != anyGiven)
      continue;
    if (stored && !given) {
      if (!hasBaselines(use))
        warn("--positions is ignored, as {} holds learned positions", request.fit.value_or(""));
      continue;
    }
    parameters[slot.name] = conformPositions(readNamed(), slot);
    if (const Slot *labels = layout.find(slot.owner, CASSMC_START_LABELS))
      averageOverLabels(parameters[slot.name], parameters.at(labels->name));
  }
  // Measured positions serve the baselines, whether or not the model has a use for them.
  if (hasBaselines(use))
    inputs.places = request.positions ? checkedPositions(readNamed(), layout.channels)
                                      : placesWithoutFlag(inputs, own);
}

void requireAll(const Parameters &parameters, const ParameterLayout &layout,
                const std::string &file) {
  std::vector<std::string> lacking;
  for (const Slot &slot : layout.slots)
    if (!parameters.contains(slot.name))
      lacking.push_back("/parameters/" + slot.name);
  if (!lacking.empty())
    fail(Status::Data,
         "{} lacks {}, and the model file gives no value; add what is lacking, or let 'fit --init "
         "{} --epochs 0' choose it",
         file, joined(lacking), file);
}

} // namespace

Inputs withParameters(Recording recording, const std::optional<SourceArray> &ownPositions,
                      const Request &request, Use use, const Program &program, const Fit &fit) {
  const Settings &settings = program.settings();
  const std::string fitFile = request.fit.value_or("");
  if (recording.channelIds.empty() && std::ssize(fit.channelIds) == recording.channels)
    recording.channelIds = fit.channelIds;
  const ParameterLayout layout(program, recording.channels, fit.parameters);
  Inputs inputs{std::move(recording), layout, conform(fit.parameters, layout, settings, fitFile),
                fitFile};
  addLabels(inputs, request, use, settings);
  addPositions(inputs, request, use, ownPositions);
  addStatedValues(inputs.parameters, layout, settings);
  if (!trains(use)) {
    addLackingValues(inputs.parameters, layout);
    requireAll(inputs.parameters, layout, fitFile);
  }
  if (fit.evidence && fit.evidence->centre.shape != Shape{layout.channels})
    fail(Status::Data, "{} is a fit of {}, but the data has {}; use the channels that were fitted",
         fitFile, counted(fit.evidence->centre.shape.front(), "channel"), layout.channels);
  inputs.evidence = fit.evidence;
  inputs.codings = fit.codings;
  inputs.conditions = fit.conditions;
  inputs.trainedOn = fit.trainedOn;
  inputs.standardErrors = fit.standardErrors;
  for (const auto &[name, array] : fit.parameters)
    inputs.storedShapes[name] = array.shape;
  inputs.unobservedChannels = fit.unobservedChannels;
  inputs.setAside = fit.setAside;
  inputs.preprocessing = settings.preprocessing;
  if (const Slot *width = layout.find(CASSMC_START_SMOOTHING);
      width && inputs.parameters.contains(width->name))
    inputs.preprocessing.smoothing = inputs.parameters.at(width->name).values.front();
  return inputs;
}

} // namespace cassmc::runtime
