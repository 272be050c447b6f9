#include "runtime/engine/cuda/Driver.h"

namespace cassmc::runtime::cuda {

/// CUDA 12.0, the first to read the PTX that cassmc writes.
constexpr int oldestVersion = 12000;
constexpr std::string_view driverAdvice = "install an NVIDIA driver for CUDA 12 or later";

Driver::Driver() : Library("the NVIDIA driver", {"libcuda.so.1"}, driverAdvice) {
  const int status = init.attempt(0);
  if (status == noDevice)
    fail(Status::Resource,
         "the NVIDIA driver finds no GPU; check nvidia-smi and CUDA_VISIBLE_DEVICES");
  check("cuInit", status);
  if (const int found = obtain(version); found < oldestVersion)
    fail(Status::Resource, "the NVIDIA driver is too old, as it supports CUDA {}.{}; {}",
         found / 1000, found % 1000 / 10, driverAdvice);
}

std::string Driver::describe(int status) const {
  const char *name = nullptr, *text = nullptr;
  if (statusName.attempt(status, &name) != 0 || statusText.attempt(status, &text) != 0)
    return fmt::format("status {}", status);
  return fmt::format("{} ({})", name, text);
}

} // namespace cassmc::runtime::cuda
