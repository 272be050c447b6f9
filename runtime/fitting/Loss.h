// The loss of a fit on a recording, and its gradient.
#pragma once

#include "runtime/engine/device/Device.h"
#include "runtime/recording/Request.h"

namespace cassmc::runtime {

struct LossRequest {
  Request input;
  int64_t repeats = 1;
  std::optional<std::string> gradientFile;
};

struct TimedLoss {
  double loss;
  double seconds; ///< The median of one evaluation with its gradient.
};

TimedLoss measureLoss(const LossRequest &request, const Program &program, Device &device);

} // namespace cassmc::runtime
