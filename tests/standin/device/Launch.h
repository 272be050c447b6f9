#pragma once

#include "tests/standin/KernelAbi.h"

#include <vector>

namespace cassmc::standin {

/// The order in which blocks, the warps of a block and the lanes of a warp take their turns.
enum class Order { Forward, Reverse, Shuffle };

/// The memory in which races are faults.
enum class RaceCheck { None, Shared, All };

struct Launch {
  const KernelTable *table;
  const Kernel *kernel;
  /// Whether all blocks run at once, so that they may wait for one another.
  bool cooperative;
  uint32_t blocks;
  uint32_t threads;
  uint64_t dynamicSharedBytes;
  std::vector<uint64_t> arguments;
  Order order;
  uint32_t seed;
  RaceCheck races;
};

/// Bytes of global memory that threads asked for, as if there were no cache.
struct Traffic {
  uint64_t loaded = 0;
  uint64_t stored = 0;

  bool operator==(const Traffic &) const = default;
};

/// What a launch has done.
struct Tally {
  Traffic traffic;
  uint64_t gridBarriers;
};

} // namespace cassmc::standin
