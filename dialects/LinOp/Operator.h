// Operator algebra, written as formulas.
#pragma once

#include "dialects/LinOp/LinOp.h"
#include "dialects/ND/Builders.h"

namespace cassmc::linop {

/// An operator value. Each operation adds an op at the builder's insertion point, unless it folds.
class Operator {
public:
  Operator() = default;
  Operator(Builder &builder, mlir::Value value) : owner(&builder), value(value) {}

  operator mlir::Value() const { return value; }
  explicit operator bool() const { return static_cast<bool>(value); }
  Builder &builder() const { return *owner; }
  nd::ShapeRef rows() const { return rowsOf(value); }
  nd::ShapeRef columns() const { return columnsOf(value); }

  /// The op that defines this operator, if it is an `Op`.
  template <typename Op>
  Op as() const {
    return value.getDefiningOp<Op>();
  }

  /// An operand of the defining op.
  Operator operand(unsigned index) const {
    return {*owner, value.getDefiningOp()->getOperand(index)};
  }

  Operator transposed() const;
  Operator inverse() const;

  mlir::Value apply(mlir::Value array, size_t axis = 0) const;
  mlir::Value toArray() const;
  mlir::Value diag() const;
  mlir::Value diagBlocks(nd::ShapeRef shape) const;
  mlir::Value trace() const;
  mlir::Value logdet() const;

  /// The same matrix, computed once and stored.
  Operator stored() const;

private:
  Builder *owner = nullptr;
  mlir::Value value;
};

Operator identity(Builder &b, nd::ShapeRef shape);
Operator unit(Builder &b, int64_t length, int64_t position);
/// The first `rowAxes` axes of `entries` are the rows.
Operator dense(Builder &b, mlir::Value entries, size_t rowAxes);
Operator diagonal(Builder &b, mlir::Value entries);
Operator blockSparse(Builder &b, mlir::Value weights, mlir::Value block, int64_t columns);
/// Of the channels.
Operator selection(Builder &b, mlir::Value members, bool distinct);

Operator blockDiagonal(Builder &b, mlir::Value blocks, nd::ShapeRef rows);
Operator interleaved(Builder &b, mlir::Value matrices);
Operator window(Builder &b, nd::ShapeRef rows, nd::ShapeRef columns, int64_t from = 0,
                int64_t to = 0);

Operator operator+(Operator left, Operator right);
Operator operator-(Operator left, Operator right);
Operator operator*(Operator left, Operator right);
Operator operator*(double factor, Operator input);
Operator kron(Operator left, Operator right);
Operator lowRank(Operator factor);
Operator congruence(Operator map, Operator inner);
Operator orthonormalize(Operator input, Operator metric);

/// Arrays of several shapes, side by side along one axis. A single shape stays as it is, and then
/// so does the structure of every operator on it.
class DirectSum {
public:
  DirectSum(Builder &b, llvm::ArrayRef<nd::Shape> shapes);

  nd::ShapeRef shape() const { return parts.front().columns(); }

  /// The operator that takes a part out.
  Operator part(size_t index) const { return parts[index]; }

  /// One operator for each part, side by side, one below the other, or along the diagonal.
  Operator row(llvm::ArrayRef<Operator> blocks) const;
  Operator column(llvm::ArrayRef<Operator> blocks) const;
  Operator diagonal(llvm::ArrayRef<Operator> blocks) const;

private:
  llvm::SmallVector<Operator> parts;
};

/// The entries of a kernel matrix between two sets of points. The subscripts sum over their
/// coordinates.
mlir::Value kernelBetween(Builder &b, Profile profile, llvm::StringRef subscripts, mlir::Value left,
                          mlir::Value right);

/// The sum of one or more operators.
Operator sumOf(llvm::ArrayRef<Operator> terms);

/// Operators with the same rows as one matrix, stored.
Operator sideBySide(llvm::ArrayRef<Operator> blocks);

} // namespace cassmc::linop
