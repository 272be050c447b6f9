// The linalg op for each kind of array op, given its buffers.
#pragma once

#include "dialects/ND/Builders.h"

namespace cassmc::nests {

/// An iota is a loop index, unless nothing else in the map gives that loop its extent.
bool readsAsIndex(nd::MapOp op, size_t input);

/// `inputs` are the buffers of the inputs that are not read as indices, and `start` is that of the
/// value that a sum starts from, if there is one.
void map(Builder &b, nd::MapOp op, mlir::ValueRange inputs, mlir::Value start, mlir::Value output);

/// Constants are small, and computing them spares every target a way to upload them.
void constant(Builder &b, nd::ConstantOp op, mlir::Value output);

void iota(Builder &b, mlir::Value output);

void zero(Builder &b, mlir::Value output);

/// Nothing if the buffers are the same.
void copy(Builder &b, mlir::Value from, mlir::Value to);

/// Adds every entry along the first axis of `terms` to `total`.
void addAll(Builder &b, mlir::Value terms, mlir::Value total);

} // namespace cassmc::nests
