#include "runtime/fitting/optimize/CovarianceFactor.h"

#include "runtime/engine/calls/DeviceParameters.h"

#include <algorithm>

namespace cassmc::runtime {

CovarianceFactor::CovarianceFactor(Device &device, const Program &program, const Slot &slot)
    : device(device), slot(slot), squaring(program.entry("covariance.square")),
      pullingBack(program.entry("covariance.pull_back")), sizes{1, 1, 1, slot.shape[0], 1},
      factor(device, slot.size() * elementBytes(CASSMC_F64)),
      derivative(device, Region(factor).bytes),
      workspace(device, static_cast<int64_t>(std::max(device.workspaceBytes(squaring, sizes),
                                                      device.workspaceBytes(pullingBack, sizes)))) {
}

void CovarianceFactor::square(Region values) {
  device.copy(factor, viewOf(values, slot));
  Call(device, squaring, sizes, workspace)
      .bind("factor", factor)
      .bind("result", viewOf(values, slot))
      .run();
}

void CovarianceFactor::pullBack(Region gradient) {
  device.copy(derivative, viewOf(gradient, slot));
  Call(device, pullingBack, sizes, workspace)
      .bind("gradient", derivative)
      .bind("factor", factor)
      .bind("result", viewOf(gradient, slot))
      .run();
}

} // namespace cassmc::runtime
