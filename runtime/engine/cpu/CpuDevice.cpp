#include "runtime/engine/cpu/CpuDevice.h"

#include "runtime/base/Error.h"
#include "runtime/base/Memory.h"
#include "runtime/base/Text.h"
#include "runtime/base/ThreadPool.h"

#include <pmmintrin.h>
#include <sys/mman.h>

#include <cstdlib>
#include <cstring>

extern "C" void cassmc_parallel_for(int64_t count, void (*task)(void *, int64_t), void *context) {
  cassmc::runtime::sharedPool().run(count, task, context);
}

namespace cassmc::runtime {

std::string CpuDevice::description() const { return counted(sharedPool().size(), "thread"); }

double CpuDevice::availableBytes() const { return availableMemory(); }

int64_t CpuDevice::tasksAtOnce() const { return sharedPool().size(); }

double CpuDevice::workspaceBytes(const cassmc_entry &entry, const Sizes &sizes) const {
  return entry.workspace_bytes(sizes.data());
}

void CpuDevice::upload(Region to, const void *from) { std::memcpy(to.address, from, to.bytes); }

void CpuDevice::download(void *to, Region from) { std::memcpy(to, from.address, from.bytes); }

void CpuDevice::copy(Region to, Region from) { upload(to, from.address); }

void CpuDevice::run(const cassmc_entry &entry, const Sizes &sizes, std::span<void *const> arrays,
                    Region workspace) {
  // Kernels of distant channels and messages from distant bins decay into subnormal numbers, which
  // count for nothing and cost a hundred cycles each.
  unsigned mode = _mm_getcsr();
  _mm_setcsr(mode | _MM_FLUSH_ZERO_ON | _MM_DENORMALS_ZERO_ON);
  entry.run(sizes.data(), arrays.data(), workspace.address);
  _mm_setcsr(mode);
}

std::byte *CpuDevice::allocate(int64_t bytes) {
  constexpr int64_t hugePage = int64_t{2} << 20;
  bool large = bytes >= hugePage;
  void *address = nullptr;
  if (posix_memalign(&address, large ? hugePage : CASSMC_ALIGNMENT, bytes) != 0)
    fail(Status::Resource, "cannot allocate {} of memory; use less data or a larger machine",
         describeBytes(static_cast<double>(bytes)));
  if (large) // Only a hint: it saves page faults, and TLB misses on strided passes.
    madvise(address, bytes, MADV_HUGEPAGE);
  return static_cast<std::byte *>(address);
}

void CpuDevice::release(std::byte *address) { std::free(address); }

} // namespace cassmc::runtime
