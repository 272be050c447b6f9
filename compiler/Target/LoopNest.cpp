#include "compiler/Target/LoopNest.h"

#include "compiler/Target/Functions.h"

using namespace mlir;

namespace cassmc::target {

bool LoopNest::startsNest(Operation *op) {
  auto next = dyn_cast_if_present<linalg::GenericOp>(op->getNextNode());
  bool isZeroFill = isa<linalg::FillOp>(op) && matchPattern(op->getOperand(0), m_AnyZeroFloat());
  return next && next.getNumReductionLoops() > 0 && (isZeroFill || isa<linalg::CopyOp>(op)) &&
         op->getOperand(1) == next.getOutputs().front();
}

LoopNest::LoopNest(linalg::GenericOp op)
    : op(op), loops(op.getNumLoops()), parallelLoops(op.getNumParallelLoops()) {
  Operation *before = op->getPrevNode();
  if (before && startsNest(before))
    start = isa<linalg::CopyOp>(before) ? before->getOperand(0) : Value();
  else if (isSum())
    start = op.getOutputs().front();
}

SmallVector<Value> LoopNest::memrefs() const {
  SmallVector<Value> all(op->getOperands());
  if (start)
    all.push_back(start);
  return all;
}

Value LoopNest::term() const {
  Value yielded = op->getRegion(0).front().getTerminator()->getOperand(0);
  return isSum() ? yielded.getDefiningOp()->getOperand(1) : yielded;
}

BoundNest::BoundNest(const LoopNest &nest, ArrayRef<Buffer> buffers)
    : LoopNest(nest), extents(loops) {
  auto bind = [&](AffineMap map, const Buffer &buffer) {
    Access access{buffer.data, Exprs(loops)};
    for (auto [position, size, stride] :
         llvm::zip(map.getResults(), buffer.sizes, buffer.strides)) {
      if (auto fixed = dyn_cast<AffineConstantExpr>(position)) {
        access.origin = access.origin + stride * fixed.getValue();
        continue;
      }
      unsigned loop = cast<AffineDimExpr>(position).getPosition();
      access.strides[loop] = access.strides[loop] ? access.strides[loop] + stride : stride;
      if (!extents[loop])
        extents[loop] = size;
    }
    return access;
  };
  SmallVector<AffineMap> maps = op.getIndexingMapsArray();
  for (auto [map, buffer] : llvm::zip(maps, buffers))
    inputs.push_back(bind(map, buffer));
  output = inputs.pop_back_val();
  if (start)
    initial = bind(maps.back(), buffers.back());
}

Expr evaluate(Builder &b, Operation *op, ArrayRef<Expr> operands) {
  if (isa<math::ExpOp>(op))
    return polynomialExp(operands.front());
  if (isa<math::LogOp>(op))
    return polynomialLog(operands.front());
  if (isa<math::SinOp, math::CosOp>(op))
    return polynomialSin(operands.front(), isa<math::CosOp>(op) ? 0.25 : 0);
  if (auto value = dyn_cast<linop::RadialValueOp>(op))
    return radial(value.getProfile(), operands.front()).value;
  if (auto slope = dyn_cast<linop::RadialSlopeOp>(op))
    return radial(slope.getProfile(), operands.front()).slope;
  if (isa<arith::IndexCastOp>(op))
    return operands.front().to(op->getResult(0).getType());

  VectorType lanes;
  for (Expr operand : operands)
    if (auto type = dyn_cast<VectorType>(operand.type()))
      lanes = type;
  Operation *copy = op->clone();
  for (auto [use, operand] : llvm::zip(copy->getOpOperands(), operands))
    use.set(lanes ? operand.broadcastLike(lanes) : operand);
  Value result = b.insert(copy)->getResult(0);
  if (lanes)
    result.setType(lanes.clone(result.getType()));
  return {b, result};
}

} // namespace cassmc::target
