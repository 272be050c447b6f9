#pragma once

#include "runtime/engine/calls/DeviceParameters.h"

namespace cassmc::runtime {

/// A compiled model with its parameters on a device. What it is made from must outlive it.
struct BoundModel {
  BoundModel(Device &device, const Program &program, const ParameterLayout &layout,
             const Parameters &values, std::string name)
      : device(device), program(program), values(values), parameters(device, layout, values),
        channels(layout.channels), name(std::move(name)) {}

  Device &device;
  const Program &program;
  const Parameters &values;
  DeviceParameters parameters;
  int64_t channels;
  std::string name; ///< Of the parameters, for messages.
};

} // namespace cassmc::runtime
