// A strip of values that is computed once, stays in the first-level cache, and is then multiplied
// by many columns.
#pragma once

#include "compiler/Target/CPU/Simd.h"

namespace cassmc::cpu {

class Panel {
public:
  Panel(Builder &b, const Machine &machine, mlir::Type element, int64_t vectors, int64_t depth);

  Pointer at(Expr row) const { return data + row * width; }
  Expr load(Expr row) const { return lanes.load(at(row)); }
  void store(Expr row, Expr value) const { lanes.store(at(row), value); }

  /// Cuts [0, extent) into register tiles. `body` gets the first index of one, and how far each of
  /// its members is from that. Those past the end repeat the last.
  void forEachTile(Expr extent, llvm::function_ref<void(Expr first, const Exprs &)> body) const;

  /// For each column of `factors`, hands `consume` the sum over its rows of the panel's row times
  /// that factor.
  void multiply(const Buffer &factors,
                llvm::function_ref<void(Expr column, Expr sum)> consume) const;

  Expr zero() const { return lanes.zero(data.element); }

  int64_t width;     ///< The lanes of each row.
  int64_t depth;     ///< The rows: the most terms that are summed before going into an f64.
  int64_t tileLimit; ///< The most columns whose sums fit in the registers.

private:
  Lanes lanes;
  Pointer data;
};

} // namespace cassmc::cpu
