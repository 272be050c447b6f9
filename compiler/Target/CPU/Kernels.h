// The generators of CPU kernels. Operands.h has the equation and the shapes of each routine.
#pragma once

#include "compiler/Target/CPU/Simd.h"
#include "compiler/Target/LoopNest.h"
#include "compiler/Target/Operands.h"
#include "dialects/LinOp/LinOp.h"

namespace cassmc::cpu {

/// One of the parts into which a kernel's work is cut. The cuts depend on the sizes alone, so the
/// threads that run the parts cannot change a result.
struct Task {
  /// This task's part of [0, extent), which begins on a multiple of `tile`.
  Range share(Expr extent, int64_t tile) const {
    Expr tiles = ceilDiv(extent, tile);
    return {tiles * index / count * tile, min(tiles * (index + 1) / count * tile, extent)};
  }

  Expr index, count;
  Expr round;
};

/// The buffers are a nest's `memrefs`, or the inputs and then the outputs of a routine.
struct Kernel {
  using Buffers = llvm::ArrayRef<Buffer>;

  std::string name;
  /// How many tasks the work is worth. Null means one.
  std::function<Expr(Buffers)> tasks;
  std::function<void(Buffers, Task)> body;
  /// How many times the tasks run, one round after another, given their number. Null means once.
  std::function<Expr(Expr)> rounds = nullptr;
};

/// Enough tasks to balance the threads, each with enough multiply-adds to pay for starting it.
inline Expr tasksFor(Expr work, Expr tiles) {
  constexpr int64_t workOfATask = 100'000, mostTasks = 256;
  return max(min(min(work / workOfATask, tiles), mostTasks), 1);
}

Kernel loopNestKernel(Machine machine, const target::LoopNest &nest);
/// Nothing unless the nest is a matrix product that is worth blocking for the caches.
std::optional<Kernel> largeProductKernel(Machine machine, const target::LoopNest &nest);

Kernel inverseRootKernel(Machine machine, std::optional<double> cutoff);
Kernel eigenKernel();
Kernel groupKernel();

Kernel selectionKernel(target::Selection::Direction direction);
Kernel projectKernel(Machine machine);
Kernel backProjectKernel(Machine machine);

Kernel kernelBlocksKernel(Machine machine, linop::Profile profile);
Kernel kernelBlocksAdjointKernel(Machine machine, linop::Profile profile);
Kernel kernelProductKernel(Machine machine, linop::Profile profile);
Kernel kernelProductAdjointKernel(Machine machine, linop::Profile profile);

} // namespace cassmc::cpu
