#include "dialects/LinOp/LinOp.h"

#include "mlir/IR/DialectImplementation.h"
#include "llvm/ADT/TypeSwitch.h"

using namespace mlir;
using namespace cassmc;
using namespace cassmc::linop;
using nd::ArrayType, nd::join, nd::ShapeRef, nd::shapeOf, nd::toString;
// NOLINTNEXTLINE(misc-unused-using-decls): for the generated code
using nd::parseExtent, nd::parseShape, nd::printExtent, nd::printShape;

#include "dialects/LinOp/LinOpDialect.cpp.inc"
#include "dialects/LinOp/LinOpEnums.cpp.inc"
#define GET_TYPEDEF_CLASSES
#include "dialects/LinOp/LinOpTypes.cpp.inc"
#define GET_OP_CLASSES
#include "dialects/LinOp/LinOpOps.cpp.inc"

void LinOpDialect::initialize() {
  addTypes<OperatorType>();
  addOperations<
#define GET_OP_LIST
#include "dialects/LinOp/LinOpOps.cpp.inc"
      >();
}

bool linop::isSymmetric(Value linear) {
  Operation *op = linear.getDefiningOp();
  if (isa_and_present<KronOp, SumOp, ScaleOp>(op))
    return llvm::all_of(op->getOperands(), isSymmetric);
  if (auto congruence = dyn_cast_if_present<CongruenceOp>(op))
    return isSymmetric(congruence.getInner());
  return isa_and_present<IdentityOp, DiagonalOp, KernelOp, LowRankOp, InverseOp>(op);
}

bool linop::isDiagonal(Value linear) {
  Operation *op = linear.getDefiningOp();
  if (isa_and_present<KronOp, SumOp, ProductOp, ScaleOp, TransposeOp, CongruenceOp, InverseOp>(op))
    return llvm::all_of(op->getOperands(), isDiagonal);
  return isa_and_present<IdentityOp, DiagonalOp>(op);
}

//===-- Shapes --------------------------------------------------------------------------------===//

LogicalResult UnitOp::verify() {
  ShapeRef columns = getType().getColumns();
  if (!getType().getRows().empty() || columns.size() != 1 ||
      static_cast<int64_t>(getPosition()) >= columns.front())
    return emitOpError("is one row, of a fixed length beyond its position");
  return success();
}

LogicalResult DenseOp::verify() {
  return nd::verifyShape(*this, "entries", getEntries(),
                         join(getType().getRows(), getType().getColumns()));
}

static LogicalResult verifyBlocks(Operation *op, ShapeRef rows, ShapeRef blocks) {
  if (blocks.size() != 3 || blocks[1] != blocks[2] || nd::isNamed(blocks[1]) || rows.size() != 1 ||
      nd::partsOf(rows.front(), blocks[1]) != blocks[0])
    return op->emitOpError() << "cannot cover rows " << toString(rows) << " with blocks "
                             << toString(blocks);
  return success();
}

LogicalResult BlockDiagonalOp::verify() {
  return verifyBlocks(*this, rowsOf(*this), shapeOf(getBlocks()));
}

LogicalResult DiagBlocksOp::verify() {
  return verifyBlocks(*this, rowsOf(getInput()), shapeOf(*this));
}

LogicalResult SelectionOp::verify() {
  if (getType().getRows().size() != 2 || getType().getColumns().size() != 1)
    return emitOpError("has two axes of rows and one of columns");
  return nd::verifyShape(*this, "members", getMembers(), getType().getRows());
}

LogicalResult BlockSparseOp::verify() {
  ShapeRef rows = getType().getRows();
  ShapeRef columns = getType().getColumns();
  if (rows.size() != 1 || columns.size() != 1 || !nd::isStatic(columns))
    return emitOpError("has one axis of rows and a fixed number of columns");
  return success(succeeded(nd::verifyShape(*this, "weights", getWeights(), rows)) &&
                 succeeded(nd::verifyShape(*this, "block", getBlock(), rows)));
}

namespace {
/// The arguments of an inferReturnTypes hook, with the steps that all of them take.
struct Inference {
  MLIRContext *context;
  std::optional<Location> loc;
  SmallVectorImpl<Type> &types;

  LogicalResult linear(ShapeRef rows, ShapeRef columns) {
    types.push_back(OperatorType::get(context, rows, columns));
    return success();
  }
  LogicalResult array(ShapeRef shape) {
    types.push_back(ArrayType::get(context, shape));
    return success();
  }
  /// Reports shapes that differ, and returns whether they do.
  bool differ(StringRef what, ShapeRef left, ShapeRef right) {
    return left != right && failed(emitOptionalError(loc, what, " differ: ", toString(left),
                                                     " and ", toString(right)));
  }
  LogicalResult applied(Value linear, Value operand, size_t axis) {
    ShapeRef shape = shapeOf(operand);
    ShapeRef tail = shape.drop_front(std::min(axis, shape.size()));
    if (axis > shape.size())
      return emitOptionalError(loc, "axis ", axis, " is beyond shape ", toString(shape));
    if (differ("columns and axes", columnsOf(linear), tail.take_front(columnsOf(linear).size())))
      return failure();
    return array(join(join(shape.take_front(axis), rowsOf(linear)),
                      tail.drop_front(columnsOf(linear).size())));
  }
  /// Reports an operand of a kernel product whose last axis is not the points.
  bool missesPoints(Value positions, Value operand) {
    ShapeRef shape = shapeOf(positions);
    if (shape.size() != 2 || nd::isNamed(shape.front()))
      return failed(
          emitOptionalError(loc, "positions are [dimensions, points], not ", toString(shape)));
    return differ("points", shape.take_back(), shapeOf(operand).take_back());
  }
  /// Reports operands of a kernel matrix times blocks that do not fit together.
  template <typename Adaptor>
  bool missesBlocks(Adaptor op) {
    ShapeRef points = shapeOf(op.getPositions()).take_back();
    ShapeRef starts = shapeOf(op.getStarts());
    return missesPoints(op.getPositions(), op.getWeights()) ||
           differ("points", points, shapeOf(op.getWeights())) ||
           differ("points", points, shapeOf(op.getMembers())) ||
           ((starts.size() != 1 || starts.front() < 2) &&
            failed(emitOptionalError(loc, "starts bound a fixed number of blocks")));
  }
};
} // namespace

#define INFER(Op)                                                                                  \
  static LogicalResult infer(Op::Adaptor op, Inference result);                                    \
  LogicalResult Op::inferReturnTypes(MLIRContext *context, std::optional<Location> loc,            \
                                     Adaptor op, SmallVectorImpl<Type> &types) {                   \
    return infer(op, {context, loc, types});                                                       \
  }                                                                                                \
  static LogicalResult infer([[maybe_unused]] Op::Adaptor op, Inference result)

INFER(DiagonalOp) { return result.linear(shapeOf(op.getEntries()), shapeOf(op.getEntries())); }

INFER(InterleavedOp) {
  ShapeRef shape = shapeOf(op.getMatrices());
  if (shape.size() != 3)
    return emitOptionalError(result.loc, "matrices are [rows, columns, positions], not ",
                             toString(shape));
  return result.linear({shape[0], shape[2]}, shape.drop_front());
}

INFER(KernelOp) {
  ShapeRef shape = shapeOf(op.getPositions());
  if (shape.size() != 2 || nd::isNamed(shape.back()))
    return emitOptionalError(result.loc, "positions are [points, dimensions], not ",
                             toString(shape));
  return result.linear(shape.front(), shape.front());
}

INFER(KronOp) {
  return result.linear(join(rowsOf(op.getLeft()), rowsOf(op.getRight())),
                       join(columnsOf(op.getLeft()), columnsOf(op.getRight())));
}

INFER(SumOp) {
  if (result.differ("rows", rowsOf(op.getLeft()), rowsOf(op.getRight())) ||
      result.differ("columns", columnsOf(op.getLeft()), columnsOf(op.getRight())))
    return failure();
  return result.linear(rowsOf(op.getLeft()), columnsOf(op.getLeft()));
}

INFER(ProductOp) {
  if (result.differ("columns and rows", columnsOf(op.getLeft()), rowsOf(op.getRight())))
    return failure();
  return result.linear(rowsOf(op.getLeft()), columnsOf(op.getRight()));
}

INFER(TransposeOp) { return result.linear(columnsOf(op.getInput()), rowsOf(op.getInput())); }

INFER(LowRankOp) { return result.linear(rowsOf(op.getFactor()), rowsOf(op.getFactor())); }

INFER(CongruenceOp) {
  if (result.differ("columns and rows", columnsOf(op.getMap()), rowsOf(op.getInner())))
    return failure();
  return result.linear(rowsOf(op.getMap()), rowsOf(op.getMap()));
}

INFER(OrthonormalizeOp) {
  if (result.differ("rows", rowsOf(op.getInput()), rowsOf(op.getMetric())))
    return failure();
  return result.linear(rowsOf(op.getInput()), columnsOf(op.getInput()));
}

INFER(ApplyOp) { return result.applied(op.getInput(), op.getArray(), op.getAxis()); }

INFER(ToArrayOp) { return result.array(join(rowsOf(op.getInput()), columnsOf(op.getInput()))); }
INFER(DiagOp) { return result.array(rowsOf(op.getInput())); }
INFER(TraceOp) { return result.array({}); }
INFER(LogDetOp) { return result.array({}); }

INFER(KernelProductOp) {
  if (result.missesPoints(op.getPositions(), op.getVectors()))
    return failure();
  return result.array(shapeOf(op.getVectors()));
}

INFER(KernelProductAdjointOp) {
  if (result.missesPoints(op.getPositions(), op.getVectors()) ||
      result.differ("product and cotangent", shapeOf(op.getVectors()), shapeOf(op.getCotangent())))
    return failure();
  (void)result.array(shapeOf(op.getPositions()));
  return result.array(shapeOf(op.getVectors()));
}

template <typename Adaptor>
static nd::Shape blocksShape(Adaptor op) {
  return join(shapeOf(op.getStarts()).front() - 1, shapeOf(op.getWeights()));
}

INFER(KernelBlocksOp) {
  return result.missesBlocks(op) ? failure() : result.array(blocksShape(op));
}

INFER(KernelBlocksAdjointOp) {
  if (result.missesBlocks(op) ||
      result.differ("product and cotangent", blocksShape(op), shapeOf(op.getCotangent())))
    return failure();
  (void)result.array(shapeOf(op.getPositions()));
  return result.array(shapeOf(op.getWeights()));
}

//===-- Folds ---------------------------------------------------------------------------------===//

static bool isIdentity(Value linear) { return linear.getDefiningOp<IdentityOp>(); }

OpFoldResult KronOp::fold(FoldAdaptor /*adaptor*/) {
  if (isIdentity(getLeft()) && rowsOf(getLeft()).empty())
    return getRight();
  if (isIdentity(getRight()) && rowsOf(getRight()).empty())
    return getLeft();
  return {};
}

OpFoldResult ProductOp::fold(FoldAdaptor /*adaptor*/) {
  if (isIdentity(getLeft()))
    return getRight();
  return isIdentity(getRight()) ? getLeft() : Value();
}

OpFoldResult ScaleOp::fold(FoldAdaptor /*adaptor*/) {
  if (getFactor().isExactlyValue(1))
    return getInput();
  auto inner = getInput().getDefiningOp<ScaleOp>();
  if (!inner)
    return {};
  setFactor(getFactor() * inner.getFactor());
  getInputMutable().assign(inner.getInput());
  return getResult();
}

OpFoldResult TransposeOp::fold(FoldAdaptor /*adaptor*/) {
  if (auto inner = getInput().getDefiningOp<TransposeOp>())
    return inner.getInput();
  return isSymmetric(getInput()) ? getInput() : Value();
}

OpFoldResult CongruenceOp::fold(FoldAdaptor /*adaptor*/) {
  return isIdentity(getMap()) ? getInner() : Value();
}

OpFoldResult InverseOp::fold(FoldAdaptor /*adaptor*/) {
  if (auto inner = getInput().getDefiningOp<InverseOp>())
    return inner.getInput();
  return isIdentity(getInput()) ? getInput() : Value();
}

OpFoldResult ApplyOp::fold(FoldAdaptor /*adaptor*/) {
  return isIdentity(getInput()) ? getArray() : Value();
}

OpFoldResult ToArrayOp::fold(FoldAdaptor /*adaptor*/) {
  auto dense = getInput().getDefiningOp<DenseOp>();
  return dense ? dense.getEntries() : Value();
}

OpFoldResult DiagOp::fold(FoldAdaptor /*adaptor*/) {
  auto diagonal = getInput().getDefiningOp<DiagonalOp>();
  return diagonal ? diagonal.getEntries() : Value();
}
