// The rules of block-diagonal and interleaved operators.

#include "compiler/Transforms/Operators/OperatorRules.h"
#include "dialects/SSM/Cholesky.h"

using namespace mlir;

namespace cassmc::linop {
namespace {

/// `array` with the rows of an operator, which start at `axis`, cut into blocks.
Value inBlocks(Builder &b, Value array, nd::ShapeRef rows, nd::ShapeRef tiling, size_t axis = 0) {
  return nd::window(b, array, axis, rows.size(), tiling);
}

Value diagonalInBlocks(Operator linear, nd::ShapeRef tiling) {
  return inBlocks(linear.builder(), linear.diag(), linear.rows(), tiling);
}

Value diagonalAsBlocks(Operator linear, nd::ShapeRef tiling) {
  return nd::embed(linear.builder(), diagonalInBlocks(linear, tiling), "ki", "kii",
                   nd::join(tiling, tiling.back()));
}

/// Past the end the blocks are made the identity, which has no determinant and couples to nothing.
ssm::BatchedCholesky factorBlocks(Builder &b, BlockDiagonalOp op) {
  Value exists = diagonalInBlocks(identity(b, rowsOf(op)), op.getTiling());
  Value index = nd::iota(b, op.getTiling().back());
  return {b, nd::map(b, "kij,ki,kj,i,j->kij", {op.getBlocks(), exists, exists, index, index},
                     [](Expr entry, Expr rowExists, Expr columnExists, Expr row, Expr column) {
                       return select(rowExists * columnExists > 0, entry,
                                     where(equal(row, column), entry.like(1)));
                     })};
}

Value applyBlocks(Builder &b, ApplyOp op) {
  auto blocks = op.getInput().getDefiningOp<BlockDiagonalOp>();
  if (!blocks)
    return {};
  size_t axis = op.getAxis();
  Value tiled = inBlocks(b, op.getArray(), rowsOf(blocks), blocks.getTiling(), axis);
  std::string before = nd::letters(axis, 3);
  std::string after = nd::letters(nd::shapeOf(tiled).size() - axis - 2, 3 + axis);
  Value product = nd::einsum(b, "kij," + before + "kj" + after + "->" + before + "ki" + after,
                             {blocks.getBlocks(), tiled});
  return nd::window(b, product, axis, 2, rowsOf(blocks));
}

Value applyInterleaved(Builder &b, ApplyOp op) {
  auto linear = op.getInput().getDefiningOp<InterleavedOp>();
  if (!linear)
    return {};
  std::string before = nd::letters(op.getAxis(), 3);
  std::string after = nd::letters(nd::shapeOf(op).size() - before.size() - 2, 3 + before.size());
  return nd::einsum(b, "ijk," + before + "jk" + after + "->" + before + "ik" + after,
                    {linear.getMatrices(), op.getArray()});
}

Value blocksOfProduct(Builder &b, Operator left, Operator right, nd::ShapeRef shape) {
  nd::ShapeRef tiling = shape.drop_back();
  if (isDiagonal(left))
    return nd::einsum(b, "ki,kij->kij", {diagonalInBlocks(left, tiling), right.diagBlocks(shape)});
  if (isDiagonal(right))
    return nd::einsum(b, "kij,kj->kij", {left.diagBlocks(shape), diagonalInBlocks(right, tiling)});
  std::string inner = nd::letters(left.columns().size(), 3);
  return nd::einsum(b, "ki" + inner + ",kj" + inner + "->kij",
                    {inBlocks(b, left.toArray(), left.rows(), tiling),
                     inBlocks(b, right.transposed().toArray(), left.rows(), tiling)});
}

Value blocksOfFactors(Builder &b, DiagBlocksOp op) {
  Operator input(b, op.getInput());
  nd::ShapeRef shape = nd::shapeOf(op), tiling = shape.drop_back();
  if (isDiagonal(input))
    return diagonalAsBlocks(input, tiling);
  if (isKronOfSquares(input) && input.operand(0).rows().empty())
    return nd::multiply(b, input.operand(0).toArray(), input.operand(1).diagBlocks(shape));
  if (input.as<LowRankOp>())
    return blocksOfProduct(b, input.operand(0).stored(), input.operand(0).stored().transposed(),
                           shape);
  if (input.as<ProductOp>())
    return blocksOfProduct(b, input.operand(0), input.operand(1), shape);
  if (auto kernel = input.as<KernelOp>()) {
    Value points = inBlocks(b, kernel.getPositions(), input.rows(), tiling);
    return kernelBetween(b, kernel.getProfile(), "kid,kjd->kij", points, points);
  }
  Value rowsCut = inBlocks(b, input.toArray(), input.rows(), tiling);
  return nd::einsum(b, "kikj->kij", inBlocks(b, rowsCut, input.rows(), tiling, 2));
}

} // namespace

Operator scaleBlocks(Operator left, Operator right) {
  for (auto [scales, other, subscripts] :
       {std::tuple(left, right, "ki,kij->kij"), std::tuple(right, left, "kj,kij->kij")}) {
    if (auto blocks = other.as<BlockDiagonalOp>(); blocks && scales.as<DiagonalOp>()) {
      Builder &b = left.builder();
      Value scaled = nd::einsum(b, subscripts,
                                {diagonalInBlocks(scales, blocks.getTiling()), blocks.getBlocks()});
      return blockDiagonal(b, scaled, other.rows());
    }
  }
  return {};
}

void addBlockStructureRules(Rules &rules) {
  rules.add<TransposeOp>("transpose the blocks", [](Builder &b, TransposeOp op) {
    auto blocks = op.getInput().getDefiningOp<BlockDiagonalOp>();
    return blocks ? blockDiagonal(b, nd::einsum(b, "kji->kij", blocks.getBlocks()), rowsOf(op))
                  : Operator();
  });
  rules.add<TransposeOp>("transpose the blocks", [](Builder &b, TransposeOp op) {
    auto linear = op.getInput().getDefiningOp<InterleavedOp>();
    return linear ? interleaved(b, nd::einsum(b, "jik->ijk", linear.getMatrices())) : Operator();
  });
  rules.add<SumOp>("keep blocks diagonal", [](Builder &b, SumOp op) {
    Operator sum(b, op);
    for (unsigned side : {0, 1}) {
      auto blocks = sum.operand(side).as<BlockDiagonalOp>();
      if (Operator other = sum.operand(1 - side); blocks && isDiagonal(other))
        return blockDiagonal(
            b, nd::add(b, blocks.getBlocks(), diagonalAsBlocks(other, blocks.getTiling())),
            sum.rows());
    }
    return Operator();
  });
}

void addBlockFactorizationRules(Rules &rules) {
  rules.add<InverseOp>("invert block by block", [](Builder &b, InverseOp op) {
    auto blocks = op.getInput().getDefiningOp<BlockDiagonalOp>();
    if (!blocks)
      return Operator();
    Value roots = factorBlocks(b, blocks).roots;
    return blockDiagonal(b, nd::einsum(b, "kai,kaj->kij", {roots, roots}), rowsOf(op));
  });
}

void addBlockConsumerRules(Rules &rules) {
  rules.add<ApplyOp>("apply block by block", applyBlocks);
  rules.add<ApplyOp>("apply block by block", applyInterleaved);
  rules.add<ToArrayOp>("write out", [](Builder &b, ToArrayOp op) {
    Operator input(b, op.getInput());
    bool isBlocked = input.as<BlockDiagonalOp>() || input.as<InterleavedOp>();
    return isBlocked ? input.apply(identity(b, input.columns()).toArray()) : Value();
  });
  rules.add<DiagOp>("diagonal without the matrix", [](Builder &b, DiagOp op) {
    auto blocks = op.getInput().getDefiningOp<BlockDiagonalOp>();
    return blocks
               ? nd::window(b, nd::einsum(b, "kii->ki", blocks.getBlocks()), 0, 2, rowsOf(blocks))
               : Value();
  });
  rules.add<TraceOp>("trace block by block", [](Builder &b, TraceOp op) {
    Operator input(b, op.getInput());
    auto blocks = input.as<ProductOp>() ? input.operand(0).as<BlockDiagonalOp>() : nullptr;
    if (!blocks)
      return Value();
    Value exists = diagonalInBlocks(identity(b, input.rows()), blocks.getTiling());
    Value others = input.operand(1).diagBlocks(nd::shapeOf(blocks.getBlocks()));
    return nd::einsum(b, "kji,kij,ki,kj->", {blocks.getBlocks(), others, exists, exists});
  });
  rules.add<LogDetOp>("log-determinant block by block", [](Builder &b, LogDetOp op) {
    auto blocks = op.getInput().getDefiningOp<BlockDiagonalOp>();
    return blocks ? factorBlocks(b, blocks).logdet : Value();
  });
  rules.add<DiagBlocksOp>("blocks without the matrix", blocksOfFactors);
}

} // namespace cassmc::linop
