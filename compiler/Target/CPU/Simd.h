// Vector registers, and loops cut to fit them.
#pragma once

#include "compiler/Target/Host.h"

namespace cassmc::cpu {

using target::Buffer, target::Exprs, target::Pointer, target::Range;
using target::inChunks, target::integer, target::loop, target::reduce, target::stackArray;
using target::upTo, target::when;

struct Machine {
  int64_t vectorBytes;

  int64_t lanes(mlir::Type element) const {
    return 8 * vectorBytes / element.getIntOrFloatBitWidth();
  }
  int64_t registers() const { return vectorBytes == 64 ? 32 : 16; }
  bool hasMasks() const { return vectorBytes > 16; }
  bool hasMaskRegisters() const { return vectorBytes == 64; }
};

/// Consecutive positions of an axis that are handled as one vector. One lane is a plain scalar.
class Lanes {
public:
  Lanes(Builder &b, int64_t width, int64_t shift = 0) : width(width), shift(shift), b(&b) {}

  /// The lanes of which only the first `existing` exist, if that is fewer than all.
  Lanes limitedTo(Expr existing) const;

  mlir::Type typeOf(mlir::Type element) const;
  Expr zero(mlir::Type element) const { return Expr::constant(*b, typeOf(element), 0); }

  /// `first`, `first` + 1, ... in the type of `first`.
  Expr positions(Expr first) const;

  /// Lanes that do not exist are not written. They read as zero, or with a stride as the last one.
  Expr load(Pointer first) const;
  Expr load(Pointer first, Expr stride) const;
  void store(Pointer first, Expr value) const;
  Expr gather(Pointer base, Expr offsets) const;
  void scatter(Pointer base, Expr offsets, Expr value) const;

  /// Adds to memory, or overwrites it where the scalar `isFirst` holds.
  void accumulate(Pointer first, Expr value, Expr isFirst) const;

  /// Around a multiply-add, this becomes a mask on the one instruction.
  Expr whereExisting(Expr value, Expr otherwise) const {
    return mask ? select(mask, value, otherwise) : value;
  }

  int64_t width;
  /// How far these lanes are from the start of their tile.
  int64_t shift;

private:
  Expr maskOrAll() const;

  Builder *b;
  Expr mask, available;
};

Expr horizontalSum(Expr vector);

/// A long vector as vectors of `lanes`, and back.
Exprs splitVector(Expr vector, int64_t lanes);
Expr joinVectors(llvm::ArrayRef<Expr> vectors);

/// Reads one vector for each of a few neighbouring columns, with a row of memory in each lane.
class ColumnReader {
public:
  ColumnReader(const Machine &machine, mlir::Type element);

  /// `rowAt` points to the first column in a row.
  Exprs read(llvm::function_ref<Pointer(int64_t row)> rowAt) const;

  int64_t rows, columns;

private:
  int64_t section; ///< The lanes in 16 bytes.
};

/// In each lane, the entry of a table of `count` elements that the lane's index names.
Expr lookUp(const Machine &machine, Pointer table, int64_t count, Expr indices);

/// A pointer, and the elements by which it moves in each iteration.
struct Cursor {
  Pointer at;
  Expr stride;
};

/// `reduce` with pointers that are stepped rather than recomputed. In an inner loop, address
/// arithmetic competes with the multiply-adds for the same ports.
Exprs reduceAlong(Range range, int64_t step, llvm::ArrayRef<Cursor> cursors, const Exprs &initial,
                  llvm::function_ref<Exprs(Expr, llvm::ArrayRef<Pointer>, Exprs)> body);

/// How an axis is cut into tiles of a few vectors each.
class LaneTiling {
public:
  /// A short axis of known length is a single tile, with no lane wasted if that can be helped.
  /// Any other gets `preferred` vectors in a tile.
  LaneTiling(const Machine &machine, mlir::Type element, Expr extent, int64_t preferred);

  int64_t vectors() const { return static_cast<int64_t>(widths.size()); }
  int64_t tileSize() const { return size; }

  /// The vectors of the tile that starts at `start`. One that `isWhole` needs no masks.
  llvm::SmallVector<Lanes> tileAt(Expr start, bool isWhole = false) const;

  void forEach(llvm::function_ref<void(Expr start, llvm::ArrayRef<Lanes>)> body) const;

private:
  Expr extent;
  llvm::SmallVector<int64_t> widths;
  int64_t size = 0;
  bool ragged = false;
};

/// The height of a register tile of at most `limit` rows, dividing `extent` if that costs little.
int64_t tileHeight(Expr extent, int64_t limit);

enum class Cache : uint8_t { First, Second };

/// Asks for the cache line of an element, which need not exist.
void prefetch(Pointer pointer, Cache level);

} // namespace cassmc::cpu
