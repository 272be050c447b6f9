#include "runtime/fitting/Learning.h"

#include "runtime/base/Log.h"
#include "runtime/fitting/start/Smoothing.h"
#include "runtime/recording/Transform.h"

namespace cassmc::runtime {

void prepareToTrain(Inputs &inputs, int64_t epochs, Device &device, const Program &program) {
  // A width that is already known stays if it is fixed, or if nothing is to be trained.
  if (const Slot *width = inputs.layout.find(CASSMC_START_SMOOTHING);
      width && (!inputs.parameters.contains(width->name) || (!width->isFixed && epochs > 0))) {
    const double best = SmoothingObjective(device, program, inputs.recording).bestWidth();
    note("The learned smoothing width is {:.4g}.", best);
    inputs.parameters[width->name] = Array::filled({}, best);
    inputs.preprocessing.smoothing = best;
  }
  preprocess(inputs.recording, inputs.preprocessing);
}

std::optional<Neighbourhoods> fillUnseenChannels(Parameters &trained, const Inputs &inputs) {
  if (inputs.unobservedChannels.empty() || !placesChannels(inputs.layout))
    return std::nullopt;
  std::optional<Neighbourhoods> unseen(std::in_place, trained, inputs.layout,
                                       inputs.unobservedChannels);
  for (const Slot &slot : inputs.layout.slots)
    if (slot.perChannel() && !inputs.parameters.contains(slot.name))
      unseen->fill(trained.at(slot.name), slot.isReal);
  return unseen;
}

void adoptParameters(Inputs &inputs, Parameters trained, const Program &program) {
  inputs.layout = {program, inputs.recording.channels, trained};
  inputs.parameters = std::move(trained);
}

} // namespace cassmc::runtime
