// The threads of a CUDA kernel, and what they do together.
#pragma once

#include "compiler/Target/Functions.h"

namespace cassmc::cuda {

using target::Buffer, target::Exprs, target::Pointer, target::Range;
using target::inChunks, target::integer, target::loop, target::reduce, target::upTo, target::when;

constexpr int64_t warpSize = 32;
/// No kernel has more threads in a block, which leaves each of them 255 registers.
constexpr int64_t blockSize = 256;

/// An i32. The other two are i64.
Expr threadIndex(Builder &b);
Expr blockIndex(Builder &b);
Expr blockCount(Builder &b);

/// One of the blocks that share a piece of work.
struct Place {
  Expr block, blocks;

  static Place inGrid(Builder &b) { return {blockIndex(b), blockCount(b)}; }
};

void barrier(Builder &b);

/// A barrier across a cooperative launch. `counter` points to 32 bits that started as zero.
void gridBarrier(Expr counter);

/// The f64 sum over a warp, or over each group of `lanes` in it, in every lane and in a fixed
/// order.
Expr warpSum(Expr value, int64_t lanes = warpSize);

/// The instructions that approximate functions in single precision. Null for another type.
const target::Shortcuts *shortcutsFor(mlir::Type element);

/// Shared memory of the kernel being written. A barrier must follow its last use, after which
/// another step may have it.
Pointer sharedArray(Builder &b, mlir::Type element, int64_t count);

/// Consecutive elements that start at a multiple of 16 bytes, in as few instructions as can be.
Exprs loadAligned(const Pointer &first, int64_t count);

/// Lays the shared arrays of the function being written over the start of the dynamic shared
/// memory. Gives the bytes that they take.
int64_t overlaySharedArrays(Builder &b);

/// The shared memory that is sized at launch.
Pointer dynamicSharedMemory(Builder &b);

/// Spreads [0, count) over the threads of a block. Indices have the type of `count`.
void acrossBlock(Expr count, llvm::function_ref<void(Expr)> body);

struct Repeat {
  Expr again, with;
};

/// Runs `body` on `first`, and then for as long as it asks to be run again.
void repeat(Expr first, llvm::function_ref<Repeat(Expr)> body);

} // namespace cassmc::cuda
