#include "compiler/Target/CUDA/Kernels.h"
#include "compiler/Target/Functions.h"
#include "compiler/Target/Operands.h"

using namespace mlir;

namespace cassmc::cuda {

/// Elimination on [G | I], in place: after step k, the columns up to k hold the inverse factor and
/// the later ones the Schur complement. A step reads row k and changes only later rows, so it
/// needs one barrier. The rows are scaled at the end.
void writeInverseRoot(Buffers buffers, std::optional<double> cutoff) {
  const target::InverseRoot operands(buffers);
  const Buffer &matrix = operands.matrix, &root = operands.root;
  Builder &b = root.data.address.builder();
  Expr size = root.sizes[0].known() ? root.sizes[0].to(b.getI32Type()) : root.sizes[0];
  Expr zero = Expr::constant(b, b.getF64Type(), 0);
  auto ofPivot = [&](Expr k, function_ref<Expr(Expr)> function) {
    Expr pivot = root.load({k, k});
    return cutoff ? select(pivot <= *cutoff, zero, function(pivot)) : function(pivot);
  };
  auto scale = [&](Expr k) { return ofPivot(k, [](Expr pivot) { return 1 / sqrt(pivot); }); };

  acrossBlock(size * size, [&](Expr at) { (root.data + at).store((matrix.data + at).load()); });
  barrier(b);
  loop(upTo(size - 1), 1, [&](Expr k) {
    Expr reciprocal = ofPivot(k, [](Expr pivot) { return 1 / pivot; });
    acrossBlock((size - 1 - k) * size, [&](Expr at) {
      Expr i = k + 1 + at / size, j = at % size;
      Expr multiplier = root.load({k, i}) * reciprocal;
      root.at({i, j}).store(
          select(equal(j, k), -multiplier, root.load({i, j}) - multiplier * root.load({k, j})));
    });
    barrier(b);
  });

  acrossBlock(size * size, [&](Expr at) {
    Expr i = at / size, j = at % size;
    when(j < i, [&] { root.at({i, j}).store(root.load({i, j}) * scale(i)); });
    when(j > i, [&] { root.at({i, j}).store(zero); });
  });
  Expr thread = threadIndex(b).to(size.type());
  when(thread < warpSize, [&] {
    Expr logdet = warpSum(reduce({thread, size}, warpSize, zero, [&](Expr k, Exprs partial) {
      return Exprs{partial[0] + ofPivot(k, target::polynomialLog)};
    })[0]);
    when(equal(thread, 0), [&] { operands.logdet.store(logdet); });
  });
  barrier(b);
  acrossBlock(size, [&](Expr k) { root.at({k, k}).store(scale(k)); });
}

/// A block for each key. Each thread counts in its own stretch of the keys, which tells it where
/// its members go.
Kernel groupKernel() {
  auto body = [](Buffers buffers, Expr block) {
    const target::Grouping operands(buffers);
    const Buffer &keys = operands.keys, &members = operands.members, &starts = operands.starts;
    Builder &b = keys.data.address.builder();
    Expr thread = threadIndex(b), key = block.to(thread.type());
    Expr count = keys.sizes[0].to(thread.type()), stretch = ceilDiv(count, blockSize);
    Range own{thread * stretch, min((thread + 1) * stretch, count)};
    Expr zero = thread.like(0), one = thread.like(1);

    Pointer smaller = sharedArray(b, thread.type(), blockSize);
    Pointer same = sharedArray(b, thread.type(), blockSize);
    Exprs counts = reduce(own, 1, {zero, zero}, [&](Expr i, Exprs partial) {
      Expr other = keys.load(i);
      return Exprs{partial[0] + where(other < key, one),
                   partial[1] + where(equal(other, key), one)};
    });
    (smaller + thread).store(counts[0]);
    (same + thread).store(counts[1]);
    barrier(b);

    Expr first = reduce(upTo(thread.like(blockSize)), 1, zero, [&](Expr other, Exprs partial) {
      return Exprs{partial[0] + (smaller + other).load() +
                   where(other < thread, (same + other).load())};
    })[0];
    barrier(b);
    when(equal(thread, 0), [&] { starts.at(key).store(first); });
    reduce(own, 1, first, [&](Expr i, Exprs next) {
      Expr isMember = equal(keys.load(i), key);
      when(isMember, [&] { members.at(next[0]).store(i); });
      return Exprs{next[0] + where(isMember, one)};
    });
  };
  // The block after the last key has no members, and writes where they all end.
  return {"group", [](Buffers buffers) { return target::Grouping(buffers).starts.sizes[0]; }, body};
}

} // namespace cassmc::cuda
