// Routines whose steps depend on one another, and so run as one task.

#include "compiler/Target/CPU/Kernels.h"
#include "compiler/Target/Functions.h"
#include "compiler/Target/Host.h"
#include "compiler/Target/Operands.h"

using namespace mlir;

namespace cassmc::cpu {

/// Elimination on [G | I], in place: after step k, the columns up to k hold the inverse factor and
/// the later ones the Schur complement. Whole rows are updated, so every step is full vectors.
Kernel inverseRootKernel(Machine machine, std::optional<double> cutoff) {
  auto body = [=](Kernel::Buffers buffers, Task) {
    const target::InverseRoot operands(buffers);
    const Buffer &matrix = operands.matrix, &root = operands.root;
    Expr size = root.sizes[0];
    Builder &b = size.builder();
    LaneTiling columns(machine, b.getF64Type(), size, 2);
    auto alongRow = [&](function_ref<void(const Lanes &, Expr)> visit) {
      columns.forEach([&](Expr start, ArrayRef<Lanes> tile) {
        for (const Lanes &lanes : tile)
          visit(lanes, start + lanes.shift);
      });
    };

    loop(upTo(size), 1, [&](Expr i) {
      alongRow([&](const Lanes &lanes, Expr j) {
        lanes.store(root.at({i, j}), lanes.load(matrix.at({i, j})));
      });
    });

    Expr zero = Expr::constant(b, b.getF64Type(), 0);
    Exprs logdet = reduce(upTo(size), 1, zero, [&](Expr k, const Exprs &partial) {
      Expr pivot = root.load({k, k});
      auto unlessDropped = [&](Expr value) {
        return cutoff ? select(pivot <= *cutoff, zero, value) : value;
      };
      Expr reciprocal = unlessDropped(1 / pivot);

      columns.forEach([&](Expr start, ArrayRef<Lanes> tile) {
        Exprs atPivot, pivotRow;
        for (const Lanes &lanes : tile) {
          Expr j = start + lanes.shift;
          atPivot.push_back(equal(lanes.positions(j), k));
          pivotRow.push_back(select(atPivot.back(), zero.like(1), lanes.load(root.at({k, j}))));
        }
        loop({k + 1, size}, 1, [&](Expr i) {
          Expr multiplier = root.load({k, i}) * reciprocal;
          for (auto [lanes, isPivot, source] : llvm::zip(tile, atPivot, pivotRow)) {
            Pointer entries = root.at({i, start + lanes.shift});
            lanes.store(entries, select(isPivot, zero, lanes.load(entries)) - multiplier * source);
          }
        });
      });

      Expr scale = unlessDropped(1 / sqrt(pivot));
      alongRow([&](const Lanes &lanes, Expr j) {
        Expr column = lanes.positions(j);
        Expr entries =
            select(column < k, lanes.load(root.at({k, j})), where(equal(column, k), zero.like(1)));
        lanes.store(root.at({k, j}), entries * scale);
      });
      return Exprs{partial[0] + unlessDropped(target::polynomialLog(pivot))};
    });
    operands.logdet.store(logdet[0]);
  };
  return {"inverse_root", nullptr, body};
}

/// Tridiagonal QR takes far fewer operations than the Jacobi sweeps that suit a GPU, and the
/// runtime's library has it.
Kernel eigenKernel() {
  auto body = [](Kernel::Buffers buffers, Task) {
    constexpr StringLiteral name = "cassmc_symmetric_eigen";
    const auto [matrix, values, vectors] = target::Eigenproblem(buffers);
    Builder &b = matrix.data.address.builder();
    SmallVector<Value> arguments{values.sizes[0], matrix.data.address, values.data.address,
                                 vectors.data.address};
    auto module = b.getInsertionBlock()->getParent()->getParentOfType<ModuleOp>();
    auto solver = module.lookupSymbol<LLVM::LLVMFuncOp>(name);
    if (!solver)
      solver = target::declareFunction(module, name, {},
                                       llvm::to_vector(ValueRange(arguments).getTypes()));
    LLVM::CallOp::create(b, solver, arguments);
  };
  return {"eigen", nullptr, body};
}

/// A counting sort. Filling each group from its end leaves `starts` at the groups' beginnings.
Kernel groupKernel() {
  auto body = [](Kernel::Buffers buffers, Task) {
    const target::Grouping operands(buffers);
    const Buffer &keys = operands.keys, &members = operands.members, &starts = operands.starts;
    Expr count = keys.sizes[0];
    auto bump = [&](Expr i, int step) {
      Pointer slot = starts.at(keys.load(i));
      Expr value = slot.load() + step;
      slot.store(value);
      return value;
    };
    loop(upTo(starts.sizes[0]), 1, [&](Expr k) { starts.at(k).store(k.like(0)); });
    loop(upTo(count), 1, [&](Expr i) { bump(i, 1); });
    loop({count.like(1), starts.sizes[0]}, 1,
         [&](Expr k) { starts.at(k).store(starts.load(k) + starts.load(k - 1)); });
    loop(upTo(count), 1, [&](Expr fromEnd) {
      Expr i = count - 1 - fromEnd;
      members.at(bump(i, -1)).store(i);
    });
  };
  return {"group", nullptr, body};
}

} // namespace cassmc::cpu
