// Whether a fit has too few actions for its data. docs/method.md gives the two tests.
#pragma once

#include "runtime/fitting/predict/FittedModel.h"
#include "runtime/recording/fit/Checkpoint.h"

namespace cassmc::runtime {

/// The finding and the key that would help, if more actions would. The inputs are those of
/// training, with the fitted parameters.
std::optional<std::string> findStarvation(Device &device, const Program &program,
                                          const Inputs &inputs, const History &history);

} // namespace cassmc::runtime
