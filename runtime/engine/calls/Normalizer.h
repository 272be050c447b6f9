#pragma once

#include "runtime/base/Tally.h"
#include "runtime/engine/calls/DeviceParameters.h"

namespace cassmc::runtime {

/// The part of the loss of some counts that their rates do not enter, such as log y!.
class Normalizer {
public:
  Normalizer(Device &device, const Program &program, const Tally &tally,
             const ParameterLayout &layout);

  /// It leaves its derivatives in the flat vector `gradient`.
  double at(const DeviceParameters &parameters, Region values, Region gradient) const;

private:
  Device &device;
  const cassmc_entry &entry;
  Sizes sizes;
  Buffer counts, times, loss, workspace;
};

} // namespace cassmc::runtime
