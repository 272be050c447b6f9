// What every fit does before and after training, whether it goes to a file or serves one fold.
#pragma once

#include "runtime/fitting/predict/Neighbours.h"
#include "runtime/recording/Inputs.h"

namespace cassmc::runtime {

/// Takes the recording to the model's scale, and first learns the smoothing width if there is one.
void prepareToTrain(Inputs &inputs, int64_t epochs, Device &device, const Program &program);

/// If the model places its channels, those that training never saw take their `trained` parameters
/// from their neighbours, which it gives.
std::optional<Neighbourhoods> fillUnseenChannels(Parameters &trained, const Inputs &inputs);

/// Makes them the inputs' parameters.
void adoptParameters(Inputs &inputs, Parameters trained, const Program &program);

} // namespace cassmc::runtime
