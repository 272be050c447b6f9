#include "dialects/LinOp/Operator.h"

#include <numeric>

using namespace mlir;

namespace cassmc::linop {

template <typename Op, typename... Arguments>
static Operator build(Builder &b, const Arguments &...arguments) {
  return {b, b.createOrFold<Op>(arguments...)};
}

template <typename Op>
static Operator combine(Operator left, Operator right) {
  return build<Op>(left.builder(), Value(left), Value(right));
}

static Type operatorType(Builder &b, nd::ShapeRef rows, nd::ShapeRef columns) {
  return OperatorType::get(b.getContext(), rows, columns);
}

Operator Operator::transposed() const { return build<TransposeOp>(*owner, value); }
Operator Operator::inverse() const { return build<InverseOp>(*owner, value); }
Operator Operator::stored() const { return dense(*owner, toArray(), rows().size()); }

Value Operator::apply(Value array, size_t axis) const {
  return owner->createOrFold<ApplyOp>(value, array, axis);
}
Value Operator::toArray() const { return owner->createOrFold<ToArrayOp>(value); }
Value Operator::diag() const { return owner->createOrFold<DiagOp>(value); }
Value Operator::diagBlocks(nd::ShapeRef shape) const {
  return DiagBlocksOp::create(*owner, nd::ArrayType::get(owner->getContext(), shape), value);
}
Value Operator::trace() const { return TraceOp::create(*owner, value); }
Value Operator::logdet() const { return LogDetOp::create(*owner, value); }

Operator identity(Builder &b, nd::ShapeRef shape) {
  return build<IdentityOp>(b, operatorType(b, shape, shape));
}

Operator unit(Builder &b, int64_t length, int64_t position) {
  return build<UnitOp>(b, operatorType(b, {}, length), position);
}

Operator dense(Builder &b, Value entries, size_t rowAxes) {
  nd::ShapeRef shape = nd::shapeOf(entries);
  return build<DenseOp>(b, operatorType(b, shape.take_front(rowAxes), shape.drop_front(rowAxes)),
                        entries);
}

Operator diagonal(Builder &b, Value entries) { return build<DiagonalOp>(b, entries); }

Operator blockSparse(Builder &b, Value weights, Value block, int64_t columns) {
  return build<BlockSparseOp>(b, operatorType(b, nd::shapeOf(weights), columns), weights, block);
}

Operator selection(Builder &b, Value members, bool distinct) {
  return build<SelectionOp>(b, operatorType(b, nd::shapeOf(members), nd::channelAxis), members,
                            distinct);
}

Operator blockDiagonal(Builder &b, Value blocks, nd::ShapeRef rows) {
  return build<BlockDiagonalOp>(b, operatorType(b, rows, rows), blocks);
}

Operator interleaved(Builder &b, Value matrices) { return build<InterleavedOp>(b, matrices); }

Operator window(Builder &b, nd::ShapeRef rows, nd::ShapeRef columns, int64_t from, int64_t to) {
  if (rows == columns && from == 0 && to == 0)
    return identity(b, rows);
  return build<WindowOp>(b, operatorType(b, rows, columns), from, to);
}

Operator operator+(Operator left, Operator right) { return combine<SumOp>(left, right); }
Operator operator-(Operator left, Operator right) { return left + -1.0 * right; }
Operator operator*(Operator left, Operator right) { return combine<ProductOp>(left, right); }

Operator operator*(double factor, Operator input) {
  return build<ScaleOp>(input.builder(), Value(input), APFloat(factor));
}

Operator kron(Operator left, Operator right) { return combine<KronOp>(left, right); }
Operator lowRank(Operator factor) { return build<LowRankOp>(factor.builder(), Value(factor)); }
Operator congruence(Operator map, Operator inner) { return combine<CongruenceOp>(map, inner); }

Operator orthonormalize(Operator input, Operator metric) {
  return combine<OrthonormalizeOp>(input, metric);
}

DirectSum::DirectSum(Builder &b, ArrayRef<nd::Shape> shapes) {
  SmallVector<int64_t> starts{0};
  for (nd::ShapeRef shape : shapes)
    starts.push_back(nd::addExtents(starts.back(), nd::flatExtent(shape).value_or(0)));
  for (auto [shape, start] : llvm::zip(shapes, starts))
    parts.push_back(shapes.size() == 1 ? identity(b, shape)
                                       : window(b, shape, starts.back(), start));
}

Operator DirectSum::row(ArrayRef<Operator> blocks) const {
  SmallVector<Operator> terms;
  for (auto [block, part] : llvm::zip_equal(blocks, parts))
    terms.push_back(block * part);
  return sumOf(terms);
}

Operator DirectSum::column(ArrayRef<Operator> blocks) const {
  SmallVector<Operator> terms;
  for (auto [block, part] : llvm::zip_equal(blocks, parts))
    terms.push_back(part.transposed() * block);
  return sumOf(terms);
}

Operator DirectSum::diagonal(ArrayRef<Operator> blocks) const {
  SmallVector<Operator> terms;
  for (auto [block, part] : llvm::zip_equal(blocks, parts))
    terms.push_back(congruence(part.transposed(), block));
  return sumOf(terms);
}

Value kernelBetween(Builder &b, Profile profile, StringRef subscripts, Value left, Value right) {
  Value squares = nd::map(b, subscripts, {left, right}, [](Expr own, Expr other) {
    Expr difference = own - other;
    return difference * difference;
  });
  return nd::elementwise(
      b, squares, [&](Expr square) { return Expr(b, RadialValueOp::create(b, profile, square)); });
}

Operator sumOf(ArrayRef<Operator> terms) {
  return std::accumulate(terms.begin() + 1, terms.end(), terms.front());
}

Operator sideBySide(ArrayRef<Operator> blocks) {
  auto shapes = llvm::map_to_vector(blocks, [](Operator x) { return nd::Shape(x.columns()); });
  auto stored = llvm::map_to_vector(blocks, [](Operator x) { return x.stored(); });
  return DirectSum(blocks.front().builder(), shapes).row(stored).stored();
}

} // namespace cassmc::linop
