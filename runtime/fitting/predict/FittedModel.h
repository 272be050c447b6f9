#pragma once

#include "runtime/engine/calls/BoundModel.h"
#include "runtime/fitting/predict/Likelihood.h"
#include "runtime/recording/Inputs.h"

namespace cassmc::runtime {

/// A model, with what takes its estimates to the data's scale. The inputs must outlive it.
struct FittedModel : BoundModel {
  FittedModel(Device &device, const Program &program, const Inputs &inputs)
      : BoundModel(device, program, inputs.layout, inputs.parameters, inputs.fitFile),
        likelihood(inputs.preprocessing, inputs.counts, *this), evidence(inputs.evidence),
        standardErrors(inputs.standardErrors) {}

  Likelihood likelihood;
  std::optional<Evidence> evidence;
  Parameters standardErrors;
};

} // namespace cassmc::runtime
