// A product whose left factor is computed, tile by tile, straight into shared memory.
#pragma once

#include "compiler/Target/CUDA/Threads.h"

namespace cassmc::cuda {

/// result(row, column) = sum over k of left(row, k) right(k, column). A block takes `tileRows`
/// rows, and each thread keeps a few rows by a few columns in registers. Runs of terms are summed
/// in `element`, and the runs in f64. No callback is asked for an index that does not exist.
struct TiledProduct {
  static constexpr int64_t tileRows = 64, tileDepth = 32;

  static Expr blocksFor(Expr rows) { return ceilDiv(rows, tileRows); }

  void write(Expr block) const;

  mlir::Type element;
  Expr rows, depth, columns;

  /// Whether `left` reads consecutive memory for consecutive k, rather than consecutive rows. The
  /// same for `right` and its columns.
  bool leftRunsAlongDepth, rightRunsAlongDepth;

  /// If set, all threads call it before `left`, with the first k of the tile. A barrier follows.
  std::function<void(Expr first)> prepare;
  std::function<Expr(Expr row, Expr k)> left;
  std::function<Expr(Expr k, Expr column)> right;
  std::function<void(Expr row, Expr column, Expr sum)> store;

  /// Further sums over k that the same pass takes for each row. `rowTerms` is given the row, k and
  /// the left factor there. Without `prepare`, its terms must vanish where that factor is 0.
  size_t rowSumCount = 0;
  std::function<Exprs(Expr row, Expr k, Expr left)> rowTerms;
  std::function<void(Expr row, const Exprs &sums)> storeRowSums;
};

} // namespace cassmc::cuda
