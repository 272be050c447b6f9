#include "runtime/cli/KnownParameters.h"

#include "runtime/cli/Reading.h"
#include "runtime/model/Conform.h"
#include "runtime/source/Rows.h"
#include "runtime/support/Error.h"
#include "runtime/support/Log.h"
#include "runtime/support/Text.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

void addLabels(Inputs &inputs, const Options &options) {
  Parameters &parameters = inputs.parameters;
  const ParameterLayout &layout = inputs.layout;
  if (options.labels && std::ranges::count(layout.slots, Role::Label, &Slot::role) == 0)
    warn("--labels is ignored, as no component has positions = \"labels\"");
  for (const Slot &slot : layout.slots) {
    if (slot.role != Role::Label)
      continue;
    const bool stored = parameters.contains(slot.name);
    if (!options.labels && !stored)
      fail(Status::Usage,
           "this model has positions = \"labels\"; add --labels FILE, with a name or "
           "a whole number for each channel");
    if (!options.labels)
      continue;
    Array given = conformLabels(
        numberLabels(readRows(Purpose::Labels, *options.labels, options, inputs.recording)), slot,
        *options.labels);
    if (!stored || options.command == Command::Fit)
      parameters[slot.name] = std::move(given);
    else if (given != parameters.at(slot.name))
      warn("--labels is ignored, as {} holds the labels that it was fitted with",
           options.fit.value_or(""));
  }
}

/// --positions goes to the fields whose positions are given. Without one it is the others' start.
void addPositions(Inputs &inputs, const Options &options, const Settings &settings,
                  const std::optional<SourceArray> &own) {
  Parameters &parameters = inputs.parameters;
  const ParameterLayout &layout = inputs.layout;
  constexpr auto givenPositions = ComponentSettings::Positions::Given;
  const bool anyGiven =
      std::ranges::count(settings.components, givenPositions, &ComponentSettings::positions) > 0;
  if (options.positions && std::ranges::count(layout.slots, Role::Positions, &Slot::role) == 0)
    warn("--positions is ignored, as no component has positions");
  for (const Slot &slot : layout.slots) {
    if (slot.role != Role::Positions)
      continue;
    const bool given = settings.componentOf(slot.name).positions == givenPositions;
    const bool stored = parameters.contains(slot.name);
    const bool lacking = given && !stored && !options.positions;
    if (lacking && !own)
      fail(Status::Usage,
           "this model has positions = \"given\"; add --positions FILE, with a row of coordinates "
           "for each channel");
    if (lacking) {
      note("The channels' positions are taken from {}; --positions names others.", own->label);
      parameters[slot.name] = conformPositions(*own, slot);
    }
    if (!options.positions || given != anyGiven)
      continue;
    if (stored && !given) {
      warn("--positions is ignored, as {} holds learned positions", options.fit.value_or(""));
      continue;
    }
    parameters[slot.name] = conformPositions(
        readRows(Purpose::Positions, *options.positions, options, inputs.recording), slot);
    if (const Slot *labels = layout.find(slot.owner(), Role::Label))
      averageOverLabels(parameters[slot.name], parameters.at(labels->name));
  }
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
                      const Options &options, const Program &program, const Fit &fit) {
  const Settings &settings = program.settings();
  const std::string fitFile = options.fit.value_or("");
  if (recording.channelIds.empty() && std::ssize(fit.channelIds) == recording.channels)
    recording.channelIds = fit.channelIds;
  const ParameterLayout layout(program, recording.channels,
                               trendBinsOf(fit.parameters, program).value_or(1));
  Inputs inputs{std::move(recording), layout, conform(fit.parameters, layout, settings, fitFile)};
  addLabels(inputs, options);
  addPositions(inputs, options, settings, ownPositions);
  addStatedValues(inputs.parameters, layout, settings);
  if (options.command != Command::Fit) {
    // Loadings without a spread are taken as known.
    for (const Slot &slot : layout.slots)
      if (slot.role == Role::LoadingsSd || slot.role == Role::LoadingsFloor)
        inputs.parameters.try_emplace(slot.name, Array::filled(slot.shape, 0));
    requireAll(inputs.parameters, layout, fitFile);
  }
  if (fit.evidence && fit.evidence->centre.shape != Shape{layout.channels})
    fail(Status::Data, "{} is a fit of {}, but the data has {}; use the channels that were fitted",
         fitFile, counted(fit.evidence->centre.shape.front(), "channel"), layout.channels);
  inputs.evidence = fit.evidence;
  for (const auto &[name, array] : fit.parameters)
    inputs.storedShapes[name] = array.shape;
  inputs.unobservedChannels = fit.unobservedChannels;
  inputs.setAside = fit.setAside;
  inputs.preprocessing = settings.preprocessing;
  return inputs;
}

} // namespace cassmc::runtime
