#include "runtime/engine/calls/Normalizer.h"

namespace cassmc::runtime {

Normalizer::Normalizer(Device &device, const Program &program, const Tally &tally,
                       const ParameterLayout &layout)
    : device(device), entry(program.entry("likelihood.normalizer")), sizes(layout.sizes()),
      counts(store(device, tally.counts)), times(store(device, tally.times)),
      loss(device, sizeof(double)) {
  sizes[CASSMC_LENGTH] = tally.rows();
  workspace = Buffer(device, static_cast<int64_t>(device.workspaceBytes(entry, sizes)));
}

double Normalizer::at(const DeviceParameters &parameters, Region values, Region gradient) const {
  Call call(device, entry, sizes, workspace);
  parameters.bind(call.bind("counts", counts).bind("times", times).bind("loss", loss), values);
  parameters.runForGradient(call, gradient);
  return ranks::fromFirst(fetch(device, loss).front());
}

} // namespace cassmc::runtime
