#pragma once

#include "dialects/ND/ND.h"

#include "dialects/LinOp/LinOpDialect.h.inc"
#include "dialects/LinOp/LinOpEnums.h.inc"
#define GET_TYPEDEF_CLASSES
#include "dialects/LinOp/LinOpTypes.h.inc"
#define GET_OP_CLASSES
#include "dialects/LinOp/LinOpOps.h.inc"

namespace cassmc::linop {

inline nd::ShapeRef rowsOf(mlir::Value linear) {
  return llvm::cast<OperatorType>(linear.getType()).getRows();
}

inline nd::ShapeRef columnsOf(mlir::Value linear) {
  return llvm::cast<OperatorType>(linear.getType()).getColumns();
}

/// Whether the structure alone shows that an operator equals its transpose.
bool isSymmetric(mlir::Value linear);

/// Whether the structure alone shows that an operator is diagonal.
bool isDiagonal(mlir::Value linear);

/// Whether `op` multiplies by a kernel matrix, or is the adjoint of such a product.
inline bool isKernelProduct(mlir::Operation *op) {
  return llvm::isa<KernelProductOp, KernelProductAdjointOp, KernelBlocksOp, KernelBlocksAdjointOp>(
      op);
}

} // namespace cassmc::linop
