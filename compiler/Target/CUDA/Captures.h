// What a kernel is told by the host code that launches it.
#pragma once

#include "compiler/Target/Frame.h"

namespace cassmc::cuda {

/// The buffers and sizes that some ops take from outside themselves.
class Captures {
public:
  /// Works them out in the host's `frame`.
  Captures(llvm::ArrayRef<mlir::Operation *> ops, target::Frame &frame);

  /// Whatever is not known at compile time. Each is eight bytes.
  mlir::ValueRange arguments() const { return passed.getArrayRef(); }

  /// The frame of a kernel that has been given those.
  target::Frame inKernel(Builder &b, mlir::ValueRange given) const;

private:
  void add(mlir::Value value, target::Frame &frame);
  void pass(Expr &field);

  llvm::MapVector<mlir::Value, target::Buffer> buffers;
  llvm::MapVector<mlir::Value, Expr> scalars;
  llvm::SetVector<mlir::Value> passed;
};

} // namespace cassmc::cuda
