#include "runtime/engine/cuda/Kernels.h"

#include <array>
#include <limits>

namespace cassmc::runtime::cuda {

static ModuleHandle loadModule(const Driver &driver, const Gpu &gpu, const void *fatbin) {
  ModuleHandle module = nullptr;
  if (const int status = driver.loadModule.attempt(&module, fatbin); status != 0)
    fail(Status::Resource,
         "cuModuleLoadData failed with {}; compile the model with --arch sm_{} and a CUDA toolkit "
         "no newer than the driver",
         driver.describe(status), gpu.architecture());
  return module;
}

/// The driver takes the address of each argument.
static auto addressesOf(const cassmc_cuda_kernel &kernel, int64_t *arguments) {
  std::array<void *, CASSMC_CUDA_MOST_ARGUMENTS> addresses;
  for (int64_t argument = 0; argument < kernel.argument_count; ++argument)
    addresses[argument] = arguments + argument;
  return addresses;
}

Kernels::Kernels(const Driver &driver, const Gpu &gpu, const Stream &stream,
                 const cassmc_cuda_code &code)
    : driver(driver), stream(stream), kernels(code.kernels, code.kernel_count),
      multiprocessors(gpu.multiprocessors()), counter(gpu.allocate(sizeof(uint32_t))),
      module(loadModule(driver, gpu, code.fatbin)) {
  const int64_t mostSharedBytes = gpu.mostSharedBytes();
  for (const cassmc_cuda_kernel &kernel : kernels) {
    if (kernel.shared_bytes > mostSharedBytes)
      fail(Status::Resource,
           "the kernel {} needs {} bytes of shared memory, and {} has {}; compile the model with "
           "fewer actions",
           kernel.name, kernel.shared_bytes, gpu.name(), mostSharedBytes);
    handles.push_back(obtain(driver.findKernel, module, kernel.name));
    if (kernel.shared_bytes > 0)
      driver.setKernelAttribute(handles.back(), KernelAttribute::MostDynamicSharedBytes,
                                static_cast<int>(kernel.shared_bytes));
  }
}

void Kernels::launch(int64_t index, int64_t blocks, int64_t *arguments) const {
  const cassmc_cuda_kernel &kernel = kernels[index];
  if (blocks == 0)
    return;
  if (blocks > std::numeric_limits<int32_t>::max())
    fail(Status::Resource,
         "the kernel {} needs {} blocks, more than a GPU can launch; use shorter trials or "
         "--device cpu",
         kernel.name, blocks);
  driver.launch(handles[index], blocks, 1, 1, kernel.threads, 1, 1, kernel.shared_bytes,
                stream.handle(), addressesOf(kernel, arguments).data(), nullptr);
}

void Kernels::launchTogether(int64_t index, int64_t *arguments) const {
  const cassmc_cuda_kernel &kernel = kernels[index];
  const int blocks = multiprocessors * obtain(driver.blocksOnAMultiprocessor, handles[index],
                                              kernel.threads, kernel.shared_bytes);
  driver.fill(counter, 0, sizeof(uint32_t), stream.handle());
  arguments[kernel.argument_count - 1] = reinterpret_cast<int64_t>(counter);
  driver.launchTogether(handles[index], blocks, 1, 1, kernel.threads, 1, 1, kernel.shared_bytes,
                        stream.handle(), addressesOf(kernel, arguments).data());
}

} // namespace cassmc::runtime::cuda
