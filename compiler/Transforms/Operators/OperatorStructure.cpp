#include "compiler/Transforms/Operators/OperatorRules.h"

using namespace mlir;

namespace cassmc::linop {

std::optional<DiagonalPlusLowRank> DiagonalPlusLowRank::match(Operator linear) {
  if (!linear.as<SumOp>())
    return std::nullopt;
  for (unsigned side : {0, 1})
    if (isDiagonal(linear.operand(side)) && linear.operand(1 - side).as<LowRankOp>())
      return DiagonalPlusLowRank{linear.operand(side), linear.operand(1 - side).operand(0)};
  return std::nullopt;
}

Operator DiagonalPlusLowRank::capacitance() const {
  return identity(factor.builder(), factor.columns()) +
         congruence(factor.transposed(), diagonal.inverse());
}

static bool isDiagonalLeaf(Operator linear) {
  return linear.as<DiagonalOp>() || linear.as<IdentityOp>();
}

/// (A x B)(C x D) = AC x BD. A factor that is a single row or column needs no partner.
static Operator mixedProduct(Operator left, Operator right) {
  bool leftIsKron = left.as<KronOp>(), rightIsKron = right.as<KronOp>();
  if (leftIsKron && rightIsKron && left.operand(0).columns() == right.operand(0).rows())
    return kron(left.operand(0) * right.operand(0), left.operand(1) * right.operand(1));
  if (leftIsKron && left.operand(0).columns().empty())
    return kron(left.operand(0), left.operand(1) * right);
  if (rightIsKron && right.operand(0).rows().empty())
    return kron(right.operand(0), left * right.operand(1));
  return {};
}

static Operator diagonalProduct(Operator left, Operator right) {
  if (!left.as<DiagonalOp>() || !right.as<DiagonalOp>())
    return {};
  return diagonal(left.builder(), nd::multiply(left.builder(), left.diag(), right.diag()));
}

/// Scaling keeps a matrix block-sparse, and columns of the same blocks never overlap.
static Operator blockSparseProduct(Operator left, Operator right) {
  Builder &b = left.builder();
  auto reweigh = [&](BlockSparseOp blocks, Value factors) {
    return blockSparse(b, nd::multiply(b, blocks.getWeights(), factors), blocks.getBlock(),
                       columnsOf(blocks).front());
  };
  auto inBlock = [&](BlockSparseOp blocks, StringRef subscripts, Value values) {
    return nd::map(
        b, "i,c," + subscripts, {blocks.getBlock(), nd::iota(b, columnsOf(blocks).front()), values},
        [](Expr block, Expr column, Expr value) { return where(equal(block, column), value); });
  };
  auto rightBlocks = right.as<BlockSparseOp>();
  if (left.as<DiagonalOp>() && rightBlocks)
    return reweigh(rightBlocks, left.diag());
  if (auto blocks = left.as<BlockSparseOp>(); blocks && right.as<DiagonalOp>())
    return reweigh(blocks, inBlock(blocks, "c->i", right.diag()));
  auto leftBlocks = left.as<TransposeOp>() ? left.operand(0).as<BlockSparseOp>() : nullptr;
  if (!leftBlocks || !rightBlocks || leftBlocks.getBlock() != rightBlocks.getBlock() ||
      leftBlocks.getType() != rightBlocks.getType())
    return {};
  Value products = nd::multiply(b, leftBlocks.getWeights(), rightBlocks.getWeights());
  return diagonal(b, inBlock(rightBlocks, "i->c", products));
}

/// Multiplies out a sum only where the mixed-product rule may then apply.
static Operator distribute(Operator left, Operator right) {
  auto holdsKron = [](Operator sum) {
    return sum.as<SumOp>() && (sum.operand(0).as<KronOp>() || sum.operand(1).as<KronOp>());
  };
  if (holdsKron(left) && right.as<KronOp>())
    return left.operand(0) * right + left.operand(1) * right;
  if (left.as<KronOp>() && holdsKron(right))
    return left * right.operand(0) + left * right.operand(1);
  return {};
}

static Operator pullOutScale(Operator left, Operator right) {
  if (auto scale = left.as<ScaleOp>())
    return scale.getFactor().convertToDouble() * (left.operand(0) * right);
  if (auto scale = right.as<ScaleOp>())
    return scale.getFactor().convertToDouble() * (left * right.operand(0));
  return {};
}

static void addProductRules(Rules &rules) {
  rules.add<ProductOp>("nest products", [](Builder &b, ProductOp op) {
    Operator left(b, op.getLeft()), right(b, op.getRight());
    return left.as<ProductOp>() ? left.operand(0) * (left.operand(1) * right) : Operator();
  });
  auto addPair = [&](StringRef name, Operator (*merge)(Operator, Operator)) {
    rules.add<ProductOp>(name, [merge](Builder &b, ProductOp op) {
      Operator left(b, op.getLeft()), right(b, op.getRight());
      if (Operator merged = merge(left, right))
        return merged;
      Operator head = right.as<ProductOp>() ? merge(left, right.operand(0)) : Operator();
      return head ? head * right.operand(1) : Operator();
    });
  };
  addPair("pull out a scale", pullOutScale);
  addPair("mixed product", mixedProduct);
  addPair("merge diagonals", diagonalProduct);
  addPair("keep blocks sparse", blockSparseProduct);
  addPair("keep blocks diagonal", scaleBlocks);
  addPair("distribute", distribute);
}

static Operator pushTranspose(Builder &b, TransposeOp op) {
  Operator input(b, op.getInput());
  auto factor = [&](unsigned index) { return input.operand(index).transposed(); };
  if (input.as<KronOp>())
    return kron(factor(0), factor(1));
  if (input.as<SumOp>())
    return factor(0) + factor(1);
  if (input.as<ProductOp>())
    return factor(1) * factor(0);
  if (auto scale = input.as<ScaleOp>())
    return scale.getFactor().convertToDouble() * factor(0);
  if (auto moved = input.as<WindowOp>())
    return window(b, input.columns(), input.rows(), moved.getTo(), moved.getFrom());
  return {};
}

static Operator expandCongruence(Builder &b, CongruenceOp op) {
  Operator map(b, op.getMap()), inner(b, op.getInner());
  if (inner.as<SumOp>())
    return congruence(map, inner.operand(0)) + congruence(map, inner.operand(1));
  if (auto scale = inner.as<ScaleOp>())
    return scale.getFactor().convertToDouble() * congruence(map, inner.operand(0));
  if (inner.as<LowRankOp>())
    return lowRank(map * inner.operand(0));
  return map * (inner * map.transposed());
}

static Operator invertFactors(Builder &b, InverseOp op) {
  Operator input(b, op.getInput());
  if (input.as<DiagonalOp>())
    return diagonal(b, nd::elementwise(b, input.diag(), [](Expr entry) { return 1 / entry; }));
  if (isKronOfSquares(input))
    return kron(input.operand(0).inverse(), input.operand(1).inverse());
  if (auto scale = input.as<ScaleOp>(); scale && !scale.getFactor().isNegative())
    return 1 / scale.getFactor().convertToDouble() * input.operand(0).inverse();
  return {};
}

/// (D + U U')^-1 = D^-1 - D^-1 U (I + U' D^-1 U)^-1 U' D^-1
static Operator woodbury(Builder &b, InverseOp op) {
  auto parts = DiagonalPlusLowRank::match({b, op.getInput()});
  if (!parts)
    return {};
  Operator inverse = parts->diagonal.inverse();
  return inverse - congruence(inverse * parts->factor, parts->capacitance().inverse());
}

void addStructureRules(Rules &rules) {
  addProductRules(rules);
  addBlockStructureRules(rules);
  rules.add<TransposeOp>("transpose the factors", pushTranspose);
  rules.add<CongruenceOp>("expand a congruence", expandCongruence);
  rules.add<InverseOp>("invert the factors", invertFactors);
  rules.add<InverseOp>("Woodbury", woodbury);
  rules.add<SumOp>("merge diagonals", [](Builder &b, SumOp op) {
    Operator left(b, op.getLeft()), right(b, op.getRight());
    if (!isDiagonalLeaf(left) || !isDiagonalLeaf(right))
      return Operator();
    return diagonal(b, nd::add(b, left.diag(), right.diag()));
  });
  rules.add<ScaleOp>("merge diagonals", [](Builder &b, ScaleOp op) {
    Operator input(b, op.getInput());
    if (!isDiagonalLeaf(input))
      return Operator();
    double factor = op.getFactor().convertToDouble();
    return diagonal(b,
                    nd::elementwise(b, input.diag(), [&](Expr entry) { return factor * entry; }));
  });
}

static Operator inverseRoot(Operator matrix, FloatAttr cutoff = {}) {
  Builder &b = matrix.builder();
  return dense(b, nd::InverseRootOp::create(b, matrix.toArray(), cutoff).getRoot(),
               matrix.rows().size());
}

static Operator orthonormalizeColumns(Builder &b, OrthonormalizeOp op) {
  Operator input(b, op.getInput()), metric(b, op.getMetric());
  auto gram = [&](Operator columns) { return congruence(columns.transposed(), metric); };
  Value scales = nd::elementwise(b, gram(input).diag(), [](Expr square) {
    Expr empty = equal(square, 0);
    return select(empty, square.like(0), 1 / sqrt(select(empty, square.like(1), square)));
  });
  Operator columns = input * diagonal(b, scales);
  if (isDiagonal(metric) && (isDiagonal(input) || input.as<BlockSparseOp>()))
    return columns;

  // Cholesky QR, twice. The first round can mistake rounding error for a new direction, but the
  // column that it makes of it is then far shorter than 1, and the second round drops it.
  for (double cutoff : {1e-13, 1e-4}) {
    columns = columns.stored();
    columns = columns * inverseRoot(gram(columns), b.getF64FloatAttr(cutoff)).transposed();
  }
  return columns.stored();
}

void addFactorizationRules(Rules &rules) {
  addBlockFactorizationRules(rules);
  rules.add<OrthonormalizeOp>("orthonormalize", orthonormalizeColumns);
  rules.add<InverseOp>("invert by Cholesky", [](Builder &b, InverseOp op) {
    return lowRank(inverseRoot({b, op.getInput()}).transposed());
  });
}

} // namespace cassmc::linop
