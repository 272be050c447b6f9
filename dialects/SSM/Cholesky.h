// Cholesky factors of many small matrices at once.
#pragma once

#include "dialects/SSM/Scan.h"

namespace cassmc::ssm {

/// One scan over the pivots, each step of which works on all the matrices. It is made of maps, so
/// it needs no derivative rule and no code generator of its own.
struct BatchedCholesky {
  /// The last two axes of `matrices` are rows and columns. A pivot that is not positive gives a
  /// zero column of `factors` and a zero row of `roots`.
  BatchedCholesky(Builder &b, mlir::Value matrices);

  mlir::Value factors; ///< Lower triangular, with L L' the matrix.
  mlir::Value roots;   ///< Their inverses.
  mlir::Value logdet;  ///< Summed over the matrices.
};

} // namespace cassmc::ssm
