#include "runtime/engine/calls/SmallCase.h"

#include "runtime/engine/calls/Objective.h"

#include <fmt/core.h>

#include <cmath>

namespace cassmc::runtime {
namespace {

/// Between -1 and 1, without a pattern.
double scattered(int64_t index) { return std::sin(static_cast<double>(index * index + 1)); }

Design makeUpDesign(const Settings &settings, int64_t trials, int64_t bins) {
  Design design;
  for (const InputSettings &input : settings.inputs) {
    Array &array = input.drivesChannels() ? design.regressors : design.drives;
    array = {{trials, bins, 1}, {}};
    for (int64_t row = 0; row < trials * bins; ++row)
      array.values.push_back(scattered(row));
    if (!input.drivesChannels())
      design.driven = {input.owner};
  }
  if (settings.hasConditions)
    design.assignment =
        std::make_shared<Assignment>(Assignment::certain(std::vector<int64_t>(trials, 1), 2));
  return design;
}

Recording makeUpRecording(const Settings &settings) {
  Recording recording{.name = "the check of the GPU",
                      .trials = 2,
                      .bins = 3,
                      .channels = 35 + 2 * ranks::count(),
                      .values = {},
                      .times = {},
                      .sharded = ranks::areSeveral()};
  const ranks::Share held = recording.held();
  for (int64_t row = 0; row < recording.trials * recording.bins; ++row)
    for (int64_t channel = held.first; channel < held.first + held.count; ++channel)
      recording.values.push_back(std::round(1 + scattered(row * recording.channels + channel)));
  recording.design = makeUpDesign(settings, recording.trials, recording.bins);
  return recording;
}

double makeUpValue(const Slot &slot, int64_t index, int64_t actions) {
  switch (slot.constraint) {
  case CASSMC_ANY_REAL:
    return (slot.start == CASSMC_START_POSITIONS ? 1 : 0.2) * scattered(slot.offset + index);
  case CASSMC_POSITIVE:
  case CASSMC_NOT_NEGATIVE:
    return (slot.scale == CASSMC_SCALE_UNCERTAINTY ? 0.1 : 1) *
           (1 + 0.2 * scattered(slot.offset + index));
  case CASSMC_SEMIDEFINITE:
    return index % (slot.shape.back() + 1) == 0 ? 1 : 0;
  case CASSMC_ACTION_INDEX:
  case CASSMC_LABEL_INDEX:
    break;
  }
  if (slot.start == CASSMC_START_AREAS)
    return static_cast<double>(index % 2);
  return static_cast<double>(index % std::min<int64_t>(actions, CASSMC_MOST_LABELS));
}

struct Answer {
  double loss;
  std::vector<double> gradient;
};

Answer solve(const Program &program, Device &device) {
  const Recording recording = makeUpRecording(program.settings());
  const ParameterLayout layout(program, recording.channels, recording.bins,
                               recording.design.widths());
  Parameters values;
  for (const Slot &slot : layout.slots) {
    Array &array = values[slot.name] = {slot.shape, {}};
    for (int64_t index = 0; index < slot.size(); ++index)
      array.values.push_back(
          makeUpValue(slot, index, program.settings().actionsFor(recording.channels)));
  }

  const DeviceParameters parameters(device, layout, values);
  VectorSpace vectors(device, program, layout);
  Buffer gradient = vectors.zeros();
  DeviceData data(device, program, recording,
                  makePlan(device, program, recording, wholeTrials(recording),
                           {.jobs = {Job::Gradient}, .places = positionsOf(values, layout)}));
  Objective objective(device, data, parameters, vectors);
  objective.setTolerance(1e-7);
  const double loss =
      objective.lossAndGradient(objective.selectAll(), parameters.initial(), gradient);
  return {loss, vectors.read(gradient)};
}

} // namespace

std::optional<std::string> compareOnASmallCase(const Program &program, Device &tried,
                                               Device &trusted) {
  // Ten times what the conformance suite allows in mixed precision.
  constexpr double ofLoss = 1e-4, ofGradient = 1e-2;
  const Answer expected = solve(program, trusted), found = solve(program, tried);
  double norm = 0, distance = 0;
  for (size_t at = 0; at < expected.gradient.size(); ++at) {
    norm = std::hypot(norm, expected.gradient[at]);
    distance = std::hypot(distance, found.gradient[at] - expected.gradient[at]);
  }
  if (std::abs(found.loss - expected.loss) <= ofLoss * std::max(1.0, std::abs(expected.loss)) &&
      distance <= ofGradient * norm)
    return std::nullopt;
  return fmt::format(
      "a loss of {:.8g} for {:.8g}, and a gradient that is off by {:.2g} of its length", found.loss,
      expected.loss, distance / norm);
}

} // namespace cassmc::runtime
