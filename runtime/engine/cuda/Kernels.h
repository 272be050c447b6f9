#pragma once

#include "runtime/abi/cassmc_abi.h"
#include "runtime/engine/cuda/Gpu.h"
#include "runtime/engine/cuda/Stream.h"

namespace cassmc::runtime::cuda {

/// The generated kernels. All are loaded at once, so that none takes time or memory in a step.
class Kernels {
public:
  Kernels(const Driver &driver, const Gpu &gpu, const Stream &stream, const cassmc_cuda_code &code);

  void launch(int64_t index, int64_t blocks, int64_t *arguments) const;
  /// With as many blocks as can run at once, and their barrier's counter as the last argument.
  void launchTogether(int64_t index, int64_t *arguments) const;

private:
  const Driver &driver;
  const Stream &stream;
  std::span<const cassmc_cuda_kernel> kernels;
  std::vector<KernelHandle> handles;
  int multiprocessors;
  std::byte *counter;
  Cleanup freeCounter{[this] { driver.free(counter); }};
  ModuleHandle module;
  Cleanup unload{[this] { driver.unloadModule(module); }};
};

} // namespace cassmc::runtime::cuda
