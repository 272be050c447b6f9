#include "compiler/Autodiff/Sweep.h"
#include "dialects/ND/Builders.h"

#include "llvm/ADT/StringExtras.h"

using namespace mlir;

namespace cassmc::autodiff {
namespace {

using nd::Elements, nd::MapOp;

/// Leaves a map reading only what it needs, which tells a scan what it has to keep.
void prune(MapOp op) {
  SmallVector<Operation *> scalars = opsOf(*op.getBody());
  for (Operation *scalar : llvm::reverse(scalars))
    if (scalar->use_empty())
      scalar->erase();
  PatternRewriter rewriter(op.getContext());
  rewriter.setInsertionPoint(op);
  (void)MapOp::canonicalize(op, rewriter);
}

/// The cotangent of an input is another map over the same loops: it evaluates the derivative of
/// the body, and sums over the letters that the input lacks.
FailureOr<Value> inputCotangent(Builder &b, MapOp op, size_t position, Value cotangent) {
  nd::Subscripts subscripts = op.parseSubscripts();
  std::string indices = subscripts.inputs[position];
  subscripts.inputs.push_back(std::exchange(subscripts.result, ""));
  nd::LoopExtents loops = op.getLoops();
  nd::Shape shape;
  for (char index : indices) {
    if (llvm::isDigit(index) || llvm::is_contained(subscripts.result, index))
      continue;
    subscripts.result += index;
    shape.push_back(loops.lookup(index));
  }

  SmallVector<Value> inputs(op.getInputs());
  inputs.push_back(cotangent);
  LogicalResult status = success();
  MapOp partial = nd::map(b, subscripts, inputs, shape, [&](Elements x) {
    Value yielded = nd::inlineBody(b, op, x.drop_back());
    SmallVector<Operation *> scalars = opsOf(*b.getInsertionBlock());
    Sweep sweep(b);
    sweep.activate(x[position]);
    sweep.propagateActivity(scalars);
    sweep.accumulate(yielded, x.back());
    status = sweep.pullBack(scalars);
    Value derivative = sweep.cotangent(x[position]);
    return derivative ? Expr(b, derivative) : x[position].like(0);
  });
  if (failed(status))
    return failure();
  prune(partial);
  if (subscripts.result == indices)
    return Value(partial);
  return nd::embed(b, partial, subscripts.result, indices, nd::shapeOf(op.getInputs()[position]));
}

LogicalResult pullBackMap(MapOp op, Sweep &sweep) {
  Value cotangent = sweep.cotangent(op);
  if (op.getInit())
    sweep.accumulate(op.getInit(), cotangent);
  for (auto [position, input] : llvm::enumerate(op.getInputs())) {
    if (!sweep.isActive(input))
      continue;
    Value contribution = inputCotangent(sweep.builder(), op, position, cotangent).value_or(Value());
    if (!contribution)
      return failure();
    sweep.accumulate(input, contribution);
  }
  return success();
}

/// With W G W' = I and W triangular, dW = -lower(W dG W') W, where lower() keeps the strict lower
/// triangle and half the diagonal. Also d logdet = tr(W dG W').
LogicalResult pullBackInverseRoot(nd::InverseRootOp op, Sweep &sweep) {
  Builder &b = sweep.builder();
  nd::ShapeRef axes = nd::shapeOf(op.getRoot()).take_front(nd::shapeOf(op.getRoot()).size() / 2);
  std::string i = nd::letters(axes.size()), j = nd::letters(axes.size(), axes.size()),
              k = nd::letters(axes.size(), 2 * axes.size());
  Value root = op.getRoot();

  Value outer =
      nd::einsum(b, i + k + "," + j + k + "->" + i + j, {sweep.cotangentOrZero(root), root});
  SmallVector<Value> inputs{outer, outer, sweep.cotangentOrZero(op.getLogdet())};
  std::string subscripts = i + j + "," + j + i + ",";
  for (auto [extent, row, column] : llvm::zip(axes, i, j)) {
    inputs.append(2, nd::iota(b, extent));
    subscripts += {',', row, ',', column};
  }
  // The symmetric part of it all, which is what a symmetric G can respond to.
  Value middle = nd::map(b, subscripts + "->" + i + j, inputs, [](Elements x) {
    Expr below = -0.5 * x.consume_front(), above = -0.5 * x.consume_front();
    Expr ofLogdet = x.consume_front(), entry = below + ofLogdet;
    while (!x.empty()) {
      Expr column = x.consume_back(), row = x.consume_back();
      entry = select(equal(row, column), entry, select(row > column, below, above));
    }
    return entry;
  });
  Value right = nd::einsum(b, i + k + "," + k + j + "->" + i + j, {middle, root});
  sweep.accumulate(op.getMatrix(),
                   nd::einsum(b, k + i + "," + k + j + "->" + i + j, {root, right}));
  return success();
}

LogicalResult pullBackNothing(nd::DetachOp /*op*/, Sweep & /*sweep*/) { return success(); }

LogicalResult pullBackGather(nd::GatherOp op, Sweep &sweep) {
  if (!op.getDistinct())
    return op.emitOpError("has a derivative only where its indices are distinct");
  sweep.accumulate(op.getSource(), nd::ScatterOp::create(sweep.builder(), op.getSource().getType(),
                                                         sweep.cotangent(op), op.getIndices()));
  return success();
}

LogicalResult pullBackWindow(nd::WindowOp op, Sweep &sweep) {
  sweep.accumulate(op.getSource(), nd::window(sweep.builder(), sweep.cotangent(op), op.getLeading(),
                                              op.middleOf(op).size(), op.middleOf(op.getSource()),
                                              op.getTo(), op.getFrom()));
  return success();
}

/// Vector i turns towards vector j by v_j' dG v_i over the gap between their values. Only turns
/// across the split count. Where such a gap is lost in rounding, either both values are zero and so
/// is the cotangent, or the function jumps: nothing is passed on in either case.
LogicalResult pullBackEigen(nd::EigenOp op, Sweep &sweep) {
  constexpr double smallestGap = 1e-13;
  Builder &b = sweep.builder();
  Value values = op.getValues(), vectors = op.getVectors();
  Value index = nd::iota(b, nd::shapeOf(values).front());
  Value turns = nd::einsum(b, "ik,jk->ij", {sweep.cotangentOrZero(vectors), vectors});
  Value middle = nd::map(b, "ij,ji,i,j,i,j,,i->ij",
                         {turns, turns, values, values, index, index, nd::sum(b, values),
                          sweep.cotangentOrZero(values)},
                         [&](Expr iTowardsJ, Expr jTowardsI, Expr valueI, Expr valueJ, Expr i,
                             Expr j, Expr trace, Expr ofValue) {
                           Expr gap = valueI - valueJ;
                           Expr across = (min(i, j) < op.getSplit()) & (op.getSplit() <= max(i, j));
                           Expr turn = where(across & (max(gap, -gap) > smallestGap * trace),
                                             0.5 * (iTowardsJ - jTowardsI) / gap);
                           return select(equal(i, j), ofValue, turn);
                         });
  Value right = nd::einsum(b, "ik,kj->ij", {middle, vectors});
  sweep.accumulate(op.getMatrix(), nd::einsum(b, "ki,kj->ij", {vectors, right}));
  return success();
}

} // namespace

void attachArrayRules(MLIRContext &context) {
  attachRule<MapOp, pullBackMap>(context);
  attachRule<nd::DetachOp, pullBackNothing>(context);
  attachRule<nd::WindowOp, pullBackWindow>(context);
  attachRule<nd::GatherOp, pullBackGather>(context);
  attachRule<nd::EigenOp, pullBackEigen>(context);
  attachRule<nd::InverseRootOp, pullBackInverseRoot>(context);
}

} // namespace cassmc::autodiff
