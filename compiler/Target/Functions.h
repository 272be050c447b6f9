// Functions in plain arithmetic. It vectorises where a call would not, and no target needs a
// mathematics library.
#pragma once

#include "compiler/Target/Buffer.h"
#include "dialects/LinOp/LinOp.h"

namespace cassmc::target {

/// exp(x) to within two units in the last place. It saturates where the result would overflow.
Expr polynomialExp(Expr x);

/// log(x) to a few units in the last place, for x that is not subnormal.
Expr polynomialLog(Expr x);

/// sin(x + 2 pi `turns`), with an error of about a unit in the last place of x or of 1.
Expr polynomialSin(Expr x, double turns = 0);

struct Radial {
  Expr value, slope;
};

/// linop.radial and linop.radial_slope, which share nearly all their work.
Radial radial(linop::Profile profile, Expr squaredDistance);

/// Two points i and j, and the kernel between them.
struct Pair {
  /// Anything in `j` after its coordinates is ignored.
  Pair(linop::Profile profile, llvm::ArrayRef<Expr> i, llvm::ArrayRef<Expr> j);

  /// Adds `weight` times half the derivative of the kernel value by the position of i.
  void addPull(Expr weight, llvm::MutableArrayRef<Expr> sums) const;

  Exprs differences;
  Radial kernel;
};

} // namespace cassmc::target
