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

/// Single-precision functions that some machines have instructions for.
struct Shortcuts {
  /// 1 / sqrt(x), to 14 bits.
  Expr (*roughInverseRoot)(Expr x);
  Expr (*powerOfTwo)(Expr x);
};

/// linop.radial and linop.radial_slope, which share nearly all their work.
Radial radial(linop::Profile profile, Expr squaredDistance, const Shortcuts *shortcuts = nullptr);

/// The position of i less that of j. Anything in `j` after its coordinates is ignored.
Exprs differences(llvm::ArrayRef<Expr> i, llvm::ArrayRef<Expr> j);
Expr squaredNorm(llvm::ArrayRef<Expr> components);

/// Two points i and j, and the kernel between them.
struct Pair {
  Pair(linop::Profile profile, llvm::ArrayRef<Expr> i, llvm::ArrayRef<Expr> j,
       const Shortcuts *shortcuts = nullptr);

  /// Adds `weight` times half the derivative of the kernel value by the position of i.
  void addPull(Expr weight, llvm::MutableArrayRef<Expr> sums) const;

  Exprs differences;
  Radial kernel;
};

} // namespace cassmc::target
