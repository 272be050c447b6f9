#include "compiler/Target/CUDA/Captures.h"

#include "compiler/Target/CUDA/Steps.h"
#include "compiler/Target/Host.h"

#include "mlir/Transforms/RegionUtils.h"

using namespace mlir;

namespace cassmc::cuda {

using target::Frame;

/// Each buffer works out its strides anew, as products of the same few sizes.
static bool isSameProduct(Value left, Value right) {
  if (left == right)
    return true;
  auto first = left.getDefiningOp<arith::MulIOp>(), second = right.getDefiningOp<arith::MulIOp>();
  if (first && second)
    return llvm::equal(first.getOperands(), second.getOperands(), isSameProduct);
  std::optional<int64_t> known = getConstantIntValue(left);
  return known && known == getConstantIntValue(right);
}

Captures::Captures(ArrayRef<Operation *> ops, Frame &frame) {
  for (Operation *op : ops) {
    SetVector<Value> used;
    if (Step::isStep(op)) {
      used.insert_range(Step(op).memrefs);
    } else {
      used.insert_range(op->getOperands());
      getUsedValuesDefinedAbove(op->getRegions(), used);
    }
    for (Value value : used)
      add(value, frame);
  }
}

void Captures::add(Value value, Frame &frame) {
  if (buffers.contains(value) || scalars.contains(value))
    return;
  if (isa<MemRefType>(value.getType())) {
    for (Expr *field : target::fieldsOf(buffers[value] = frame.buffer(value)))
      pass(*field);
  } else if (value.getType().isIndex()) {
    pass(scalars[value] = frame.scalar(value));
  } else { // The kernel rebuilds a constant or a condition.
    for (Value operand : value.getDefiningOp()->getOperands())
      add(operand, frame);
  }
}

void Captures::pass(Expr &field) {
  if (field.known())
    return;
  const auto *same =
      llvm::find_if(passed, [&](Value other) { return isSameProduct(field, other); });
  if (same == passed.end())
    passed.insert(field);
  else
    field = {field.builder(), *same};
}

Frame Captures::inKernel(Builder &b, ValueRange given) const {
  auto receive = [&](Expr field) {
    std::optional<int64_t> known = field.known();
    return known ? integer(b, *known)
                 : Expr(b, given[llvm::find(passed, Value(field)) - passed.begin()]);
  };
  Frame frame(b, {}, {}, {}, {});
  for (auto [value, buffer] : buffers) {
    for (Expr *field : target::fieldsOf(buffer))
      *field = receive(*field);
    frame.bind(value, buffer);
  }
  for (auto [value, scalar] : scalars)
    frame.bind(value, receive(scalar));
  return frame;
}

} // namespace cassmc::cuda
