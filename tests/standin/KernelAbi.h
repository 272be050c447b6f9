// The boundary between kernels translated for the host and the simulated device that runs them.
#pragma once

#include <cstdint>

namespace cassmc::standin {

/// The launcher names the library of translated kernels in this environment variable.
inline constexpr const char *kernelLibraryVariable = "CUDA_STANDIN_KERNELS";
/// The name under which that library exports its KernelTable.
inline constexpr const char *kernelTableSymbol = "standinKernelTable";

inline constexpr uint32_t warpThreads = 32;
inline constexpr uint32_t maxBlockThreads = 1024;
inline constexpr uint32_t multiprocessorRegisters = 64 * 1024;
inline constexpr uint64_t maxParameterBytes = 32764;
/// The limit on static shared memory, and on all shared memory unless a kernel opts in to more.
inline constexpr uint64_t defaultSharedBytes = uint64_t{48} * 1024;

// Each allocation and shared array sits alone in the middle of a huge slot of addresses, so an
// address names its array even after an overrun. No slot is a canonical x86-64 address, so the
// host faults on all of them.
inline constexpr unsigned slotBits = 40;
inline constexpr uint64_t slotCount = uint64_t{1} << 21;
inline constexpr uint64_t firstSharedSlot = slotCount;
inline constexpr uint64_t firstGlobalSlot = 2 * slotCount;

/// The address of the array in a slot, which is aligned as promised and no better.
constexpr uint64_t slotAddress(uint64_t slot, uint64_t alignment) {
  return (slot << slotBits) + (uint64_t{1} << (slotBits - 1)) + alignment;
}

struct SharedArray {
  uint64_t address;
  uint64_t bytes;
};

struct Kernel {
  const char *name;
  void (*runThread)();
  uint64_t parameterCount;
  const uint64_t *parameterBytes;
  uint64_t staticArrayCount;
  const SharedArray *staticArrays;
  uint64_t staticSharedBytes;
  uint64_t maxThreads;
};

/// What tid.x, ctaid.x, ntid.x and nctaid.x read.
struct SpecialRegisters {
  uint32_t thread;
  uint32_t block;
  uint32_t threadCount;
  uint32_t blockCount;
};

struct KernelTable {
  uint64_t kernelCount;
  const Kernel *kernels;
  uint64_t dynamicSharedAddress;
  SpecialRegisters *registers;
  /// The arguments of the running kernel, one to a word.
  uint64_t *arguments;
};

enum class ShuffleMode : uint32_t { Up, Down, Butterfly, Index };
enum class Approximation : uint32_t { Exp2, Log2, Sqrt, InverseSqrt, Inverse };

// What translated kernels call. `line` is the caller's line in the NVVM file.
extern "C" {
/// Each checks an access and returns where its bytes are on the host.
using AccessHook = void *(uint64_t address, uint64_t bytes, uint32_t alignment, uint32_t line);
AccessHook standinLoadGeneric, standinStoreGeneric, standinLoadGlobal, standinStoreGlobal,
    standinLoadShared, standinStoreShared, standinLoadInvariant;

void standinBarrier(uint32_t line);
uint32_t standinShuffle(ShuffleMode mode, uint32_t members, uint32_t value, uint32_t operand,
                        uint32_t bounds, uint32_t line);
void standinFence();
uint32_t standinAtomicAdd(uint64_t address, uint32_t value, uint32_t line);
uint32_t standinLoadAcquire(uint64_t address, uint32_t line);
void standinTrap(uint32_t line);
float standinApproximate(Approximation function, uint32_t flushSubnormals, float x);
}

} // namespace cassmc::standin
