#include "compiler/Transforms/Operators/OperatorRules.h"

using namespace mlir;

namespace cassmc::linop {

namespace {

/// Index letters for an operator applied inside an array.
struct Indices {
  Indices(Operator linear, size_t axis = 0, size_t trailing = 0)
      : rows(nd::letters(linear.rows().size())),
        columns(nd::letters(linear.columns().size(), rows.size())),
        before(nd::letters(axis, rows.size() + columns.size())),
        after(nd::letters(trailing, rows.size() + columns.size() + axis)) {}

  explicit Indices(ApplyOp op, Operator linear)
      : Indices(linear, op.getAxis(),
                nd::shapeOf(op.getArray()).size() - op.getAxis() - linear.columns().size()) {}

  std::string around(StringRef middle) const { return before + middle.str() + after; }

  std::string rows, columns, before, after;
};

template <typename Leaf>
Leaf transposedLeaf(Operator linear) {
  return linear.as<TransposeOp>() ? linear.operand(0).as<Leaf>() : nullptr;
}

Value positionsByDimension(Builder &b, KernelOp kernel) {
  return nd::rotateAxes(b, kernel.getPositions(), 1);
}

/// Every consumer but logdet is linear in its operator.
template <typename Op>
Value splitLinear(Builder &b, Op op) {
  Operator input(b, op.getInput());
  auto consume = [&](unsigned term) {
    auto copy = cast<Op>(b.clone(*op));
    copy.getInputMutable().assign(input.operand(term));
    return copy.getResult();
  };
  if (input.as<SumOp>()) {
    Value left = consume(0);
    return nd::add(b, left, consume(1));
  }
  if (auto scale = input.as<ScaleOp>()) {
    double factor = scale.getFactor().convertToDouble();
    return nd::elementwise(b, consume(0),
                           [&](Expr entry) { return factor == -1 ? -entry : factor * entry; });
  }
  return {};
}

//===-- apply ---------------------------------------------------------------------------------===//

Value applyFactors(Builder &b, ApplyOp op) {
  Operator input(b, op.getInput());
  size_t axis = op.getAxis();
  if (input.as<ProductOp>())
    return input.operand(0).apply(input.operand(1).apply(op.getArray(), axis), axis);
  if (input.as<LowRankOp>())
    return input.operand(0).apply(input.operand(0).transposed().apply(op.getArray(), axis), axis);
  if (!input.as<KronOp>())
    return {};
  // The factor that shrinks the array more goes first, unless the other only picks a slice.
  Operator left = input.operand(0), right = input.operand(1);
  auto growth = [](Operator x) { return nd::typicalSize(x.rows()) / nd::typicalSize(x.columns()); };
  if (left.as<UnitOp>() || growth(left) <= growth(right))
    return right.apply(left.apply(op.getArray(), axis), axis + left.rows().size());
  return left.apply(right.apply(op.getArray(), axis + left.columns().size()), axis);
}

Value applyKernel(Builder &b, ApplyOp op) {
  auto kernel = op.getInput().getDefiningOp<KernelOp>();
  if (!kernel)
    return {};
  Indices at(op, {b, kernel});
  std::string natural = at.around(at.rows), pointsLast = at.around("") + at.rows;
  Value vectors = nd::einsum(b, natural + "->" + pointsLast, op.getArray());
  Value product =
      KernelProductOp::create(b, kernel.getProfile(), positionsByDimension(b, kernel), vectors);
  return nd::einsum(b, pointsLast + "->" + natural, product);
}

/// A gather takes the channels last and gives the patches first.
Value applySelection(Builder &b, ApplyOp op) {
  Operator input(b, op.getInput());
  Indices at(op, input);
  auto reorder = [&](Value array, const std::string &from, const std::string &to) {
    return nd::einsum(b, from + "->" + to, array);
  };
  auto patchesFirst = [&](const std::string &both) { return both[0] + at.around("") + both[1]; };
  if (auto picked = input.as<SelectionOp>()) {
    Value source = reorder(op.getArray(), at.around(at.columns), at.around("") + at.columns);
    return reorder(nd::GatherOp::create(b, source, picked.getMembers(), picked.getDistinct()),
                   patchesFirst(at.rows), at.around(at.rows));
  }
  auto placed = transposedLeaf<SelectionOp>(input);
  if (!placed || !placed.getDistinct())
    return {};
  Value source = reorder(op.getArray(), at.around(at.columns), patchesFirst(at.columns));
  auto whole = nd::ArrayType::get(
      b.getContext(), nd::join(nd::shapeOf(source).drop_front().drop_back(), input.rows()));
  return reorder(nd::ScatterOp::create(b, whole, source, placed.getMembers()),
                 at.around("") + at.rows, at.around(at.rows));
}

Value applyLeaf(Builder &b, ApplyOp op) {
  Operator input(b, op.getInput());
  Indices at(op, input);
  Value array = op.getArray();
  if (input.as<DiagonalOp>())
    return nd::einsum(b, at.rows + "," + at.around(at.rows) + "->" + at.around(at.rows),
                      {input.diag(), array});
  if (auto moved = input.as<WindowOp>())
    return nd::window(b, array, op.getAxis(), input.columns().size(), input.rows(), moved.getFrom(),
                      moved.getTo());
  if (auto row = input.as<UnitOp>())
    return nd::einsum(b, at.around(std::to_string(row.getPosition())) + "->" + at.around(""),
                      array);
  if (auto column = transposedLeaf<UnitOp>(input))
    return nd::embed(b, array, at.around(""), at.around(std::to_string(column.getPosition())),
                     nd::shapeOf(op));
  // A block-sparse matrix is written out: that is no larger than the kernel product beside it,
  // and multiplying by zeros in vectors is faster than following indices.
  return nd::einsum(b,
                    at.rows + at.columns + "," + at.around(at.columns) + "->" + at.around(at.rows),
                    {input.toArray(), array});
}

//===-- to_array ------------------------------------------------------------------------------===//

Value kernelTimesBlocks(Builder &b, ToArrayOp op) {
  Operator input(b, op.getInput());
  if (!input.as<ProductOp>())
    return {};
  auto kernel = input.operand(0).as<KernelOp>();
  auto blocks = input.operand(1).as<BlockSparseOp>();
  if (!kernel || !blocks)
    return {};
  auto startsType = nd::ArrayType::get(b.getContext(), input.columns().front() + 1, b.getI32Type());
  auto groups = nd::GroupOp::create(b, blocks.getBlock().getType(), startsType, blocks.getBlock());
  Value product =
      KernelBlocksOp::create(b, kernel.getProfile(), positionsByDimension(b, kernel),
                             blocks.getWeights(), groups.getMembers(), groups.getStarts());
  return nd::rotateAxes(b, product, 1);
}

Value multiplyOut(Builder &b, ToArrayOp op) {
  Operator input(b, op.getInput());
  if (input.as<LowRankOp>()) {
    Operator factor = input.operand(0).stored();
    return (factor * factor.transposed()).toArray();
  }
  if (!input.as<ProductOp>())
    return {};
  Operator left = input.operand(0), right = input.operand(1);
  if (left.as<LowRankOp>())
    return left.operand(0).apply(
        (right.transposed() * left.operand(0)).stored().transposed().toArray());
  // One side is written out and the other applied to it. What has channels along both its rows and
  // its columns is better applied, and after that a diagonal, a window or a Kronecker product.
  auto isQuadratic = [](Operator x) {
    return nd::growsWithChannels(x.rows()) && nd::growsWithChannels(x.columns());
  };
  bool fromLeft = isQuadratic(left) != isQuadratic(right)
                      ? isQuadratic(right)
                      : right.as<DiagonalOp>() || right.as<WindowOp>() ||
                            (left.as<DenseOp>() && right.as<KronOp>());
  return fromLeft ? right.transposed().apply(left.toArray(), left.rows().size())
                  : left.apply(right.toArray());
}

Value writeOut(Builder &b, ToArrayOp op) {
  Operator input(b, op.getInput());
  nd::ShapeRef shape = nd::shapeOf(op);
  Indices at(input);
  if (input.as<IdentityOp>() || input.as<DiagonalOp>())
    return nd::embed(b, input.diag(), at.rows, at.rows + at.rows, shape);
  if (auto row = input.as<UnitOp>())
    return nd::embed(b, nd::fill(b, {}, 1), "", std::to_string(row.getPosition()), shape);
  if (input.as<TransposeOp>())
    return nd::rotateAxes(b, input.operand(0).toArray(), input.columns().size());
  if (auto blocks = input.as<BlockSparseOp>())
    return nd::map(
        b, "i,c,i->ic", {blocks.getBlock(), nd::iota(b, shape[1]), blocks.getWeights()},
        [](Expr block, Expr column, Expr weight) { return where(equal(block, column), weight); });
  if (auto kernel = input.as<KernelOp>()) {
    Value positions = positionsByDimension(b, kernel);
    return kernelBetween(b, kernel.getProfile(), "di,dj->ij", positions, positions);
  }
  if (input.as<WindowOp>()) {
    if (nd::typicalSize(input.columns()) < nd::typicalSize(input.rows()))
      return input.apply(identity(b, input.columns()).toArray());
    return input.transposed().apply(identity(b, input.rows()).toArray(), input.rows().size());
  }
  if (!input.as<KronOp>())
    return {};
  Operator left = input.operand(0), right = input.operand(1);
  size_t rows = left.rows().size(), columns = left.columns().size();
  return nd::einsum(b,
                    at.rows.substr(0, rows) + at.columns.substr(0, columns) + "," +
                        at.rows.substr(rows) + at.columns.substr(columns) + "->" + at.rows +
                        at.columns,
                    {left.toArray(), right.toArray()});
}

//===-- diag, trace, logdet -------------------------------------------------------------------===//

Value diagonalOfFactors(Builder &b, DiagOp op) {
  Operator input(b, op.getInput());
  std::string rows = nd::letters(input.rows().size());
  if (input.as<IdentityOp>() || input.as<KernelOp>())
    return nd::fill(b, input.rows(), 1);
  if (isKronOfSquares(input)) {
    size_t split = input.operand(0).rows().size();
    return nd::einsum(b, rows.substr(0, split) + "," + rows.substr(split) + "->" + rows,
                      {input.operand(0).diag(), input.operand(1).diag()});
  }
  if (!input.as<LowRankOp>() && !input.as<ProductOp>())
    return {};
  Operator left = input.operand(0);
  std::string entry = rows + Indices(left).columns;
  if (input.as<LowRankOp>())
    return nd::map(b, entry + "->" + rows, left.toArray(),
                   [](Expr entry) { return entry * entry; });
  Operator right = input.operand(1);
  if (isDiagonal(left) || isDiagonal(right))
    return nd::einsum(b, rows + "," + rows + "->" + rows, {left.diag(), right.diag()});
  return nd::einsum(b, entry + "," + entry + "->" + rows,
                    {left.toArray(), right.transposed().toArray()});
}

Value diagonalOfEntries(Builder &b, DiagOp op) {
  std::string rows = nd::letters(nd::shapeOf(op).size());
  return nd::einsum(b, rows + rows + "->" + rows, Operator(b, op.getInput()).toArray());
}

Value traceOfFactors(Builder &b, TraceOp op) {
  Operator input(b, op.getInput());
  if (isKronOfSquares(input))
    return nd::einsum(b, ",->", {input.operand(0).trace(), input.operand(1).trace()});
  if (input.as<LowRankOp>())
    return nd::sumOfSquares(b, input.operand(0).toArray());
  return nd::sum(b, input.diag());
}

Value logdetOfFactors(Builder &b, LogDetOp op) {
  Operator input(b, op.getInput());
  if (isKronOfSquares(input)) {
    // det(A x B) = det(A)^size(B) det(B)^size(A)
    Operator left = input.operand(0), right = input.operand(1);
    return nd::elementwise(
        b, {left.logdet(), nd::count(b, right.rows()), right.logdet(), nd::count(b, left.rows())},
        [](Expr leftLogdet, Expr rightSize, Expr rightLogdet, Expr leftSize) {
          return leftLogdet * rightSize + rightLogdet * leftSize;
        });
  }
  if (isDiagonal(input))
    return nd::total(b, input.diag(), [](Expr entry) { return log(entry); });
  if (auto scale = input.as<ScaleOp>(); scale && !scale.getFactor().isNegative())
    return nd::elementwise(b, {input.operand(0).logdet(), nd::count(b, input.rows())},
                           [&](Expr logdet, Expr size) {
                             return logdet + std::log(scale.getFactor().convertToDouble()) * size;
                           });
  // det(D + U U') = det(D) det(I + U' D^-1 U)
  if (auto parts = DiagonalPlusLowRank::match(input))
    return nd::elementwise(
        b, {parts->diagonal.logdet(), parts->capacitance().logdet()},
        [](Expr ofDiagonal, Expr ofCapacitance) { return ofDiagonal + ofCapacitance; });
  return {};
}

Value logdetByCholesky(Builder &b, LogDetOp op) {
  return nd::InverseRootOp::create(b, Operator(b, op.getInput()).toArray(), nullptr).getLogdet();
}

} // namespace

void addConsumerRules(Rules &rules) {
  rules.add<DiagBlocksOp>("term by term", splitLinear<DiagBlocksOp>);
  addBlockConsumerRules(rules);
  rules.add<ApplyOp>("term by term", splitLinear<ApplyOp>);
  rules.add<ApplyOp>("apply factor by factor", applyFactors);
  rules.add<ApplyOp>("kernel times vectors", applyKernel);
  rules.add<ApplyOp>("follow the indices", applySelection);
  rules.add<ApplyOp>("apply a leaf", applyLeaf);

  rules.add<ToArrayOp>("term by term", splitLinear<ToArrayOp>);
  rules.add<ToArrayOp>("kernel times blocks", kernelTimesBlocks);
  rules.add<ToArrayOp>("multiply out", multiplyOut);
  rules.add<ToArrayOp>("write out", writeOut);

  rules.add<DiagOp>("term by term", splitLinear<DiagOp>);
  rules.add<DiagOp>("diagonal without the matrix", diagonalOfFactors);
  rules.add<DiagOp>("diagonal from the entries", diagonalOfEntries);

  rules.add<TraceOp>("term by term", splitLinear<TraceOp>);
  rules.add<TraceOp>("trace without the matrix", traceOfFactors);

  rules.add<LogDetOp>("log-determinant from the factors", logdetOfFactors);
  rules.add<LogDetOp>("log-determinant by Cholesky", logdetByCholesky);
}

} // namespace cassmc::linop
