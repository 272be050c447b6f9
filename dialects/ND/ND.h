#pragma once

#include "dialects/ND/Shape.h"

#include "mlir/Bytecode/BytecodeOpInterface.h"
#include "mlir/Dialect/Arith/IR/Arith.h"
#include "mlir/Dialect/Math/IR/Math.h"
#include "mlir/IR/PatternMatch.h"
#include "mlir/Interfaces/InferTypeOpInterface.h"
#include "mlir/Interfaces/SideEffectInterfaces.h"

#include "dialects/ND/NDDialect.h.inc"
#define GET_TYPEDEF_CLASSES
#include "dialects/ND/NDTypes.h.inc"
#define GET_OP_CLASSES
#include "dialects/ND/NDOps.h.inc"

namespace cassmc::nd {

/// On an argument or result of an entry: the name by which the runtime knows it.
constexpr llvm::StringLiteral nameAttribute = "nd.name";
/// On an argument: the function is to be differentiated with respect to it, and this is the name
/// of the new result.
constexpr llvm::StringLiteral gradientAttribute = "nd.gradient";
/// On an entry: how its filter was lowered.
constexpr llvm::StringLiteral methodAttribute = "nd.method";
/// On an entry: the model asks for n x n arrays.
constexpr llvm::StringLiteral denseAttribute = "nd.dense";
/// On an entry: it is right only on one rank that has all the channels.
constexpr llvm::StringLiteral unshardedAttribute = "nd.unsharded";
/// On a function: it serves only data that another, faster one cannot take.
constexpr llvm::StringLiteral fallbackAttribute = "nd.fallback";
/// On an entry: with some parameters, single precision would spoil its result.
constexpr llvm::StringLiteral delicateAttribute = "nd.delicate";
/// On a routine: each rank does a part of the work, and the results are the sums of the ranks'.
constexpr llvm::StringLiteral sharedAttribute = "nd.shared";
/// On an entry whose arrays have become buffers: the function type that it had before.
constexpr llvm::StringLiteral signatureAttribute = "nd.signature";

inline ShapeRef shapeOf(mlir::Value array) {
  return llvm::cast<ArrayType>(array.getType()).getShape();
}

inline mlir::Type elementOf(mlir::Value array) {
  return llvm::cast<ArrayType>(array.getType()).getElementType();
}

/// Checks the shape of one of `op`'s operands or results, which the message calls `what`.
mlir::LogicalResult verifyShape(mlir::Operation *op, llvm::StringRef what, mlir::Value array,
                                ShapeRef expected);

} // namespace cassmc::nd
