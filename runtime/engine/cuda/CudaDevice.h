#pragma once

#include "runtime/engine/device/Device.h"

namespace cassmc::runtime {

/// Opens the first GPU for the program's CUDA code, or fails with the reason why it cannot be used.
/// The device serves only the thread that opened it.
std::unique_ptr<Device> openCudaDevice(const cassmc_program &program);

} // namespace cassmc::runtime
