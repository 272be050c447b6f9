#pragma once

#include "runtime/infer/DeviceParameters.h"
#include "runtime/model/FitFile.h"
#include "runtime/predict/Likelihood.h"

namespace cassmc::runtime {

/// A compiled model with its parameters on a device.
struct FittedModel {
  FittedModel(Device &device, const Program &program, const ParameterLayout &layout,
              const Parameters &values, Likelihood likelihood, std::optional<Evidence> evidence,
              std::string name)
      : device(device), program(program), values(values), parameters(device, layout, values),
        likelihood(std::move(likelihood)), channels(layout.channels), evidence(std::move(evidence)),
        name(std::move(name)) {}

  Device &device;
  const Program &program;
  const Parameters &values;
  DeviceParameters parameters;
  Likelihood likelihood;
  int64_t channels;
  std::optional<Evidence> evidence;
  std::string name; ///< Of the fit, for messages.
};

} // namespace cassmc::runtime
