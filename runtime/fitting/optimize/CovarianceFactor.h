#pragma once

#include "runtime/engine/device/Call.h"
#include "runtime/engine/program/Parameters.h"

namespace cassmc::runtime {

/// A learned covariance is moved through a factor F, as F Fᵀ is a covariance for any F.
class CovarianceFactor {
public:
  CovarianceFactor(Device &device, const Program &program, const Slot &slot);

  /// Replaces the factor in a flat vector by the covariance.
  void square(Region values);
  /// Replaces the derivative by the covariance by that by the factor which was last squared.
  void pullBack(Region gradient);

private:
  Device &device;
  const Slot &slot;
  const cassmc_entry &squaring;
  const cassmc_entry &pullingBack;
  Sizes sizes;
  Buffer factor, derivative, workspace;
};

} // namespace cassmc::runtime
