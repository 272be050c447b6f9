#include "compiler/Target/CUDA/Captures.h"

#include "compiler/Target/CUDA/Steps.h"
#include "compiler/Target/Host.h"

#include "mlir/Transforms/RegionUtils.h"

using namespace mlir;

namespace cassmc::cuda {

using target::Frame;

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
    Buffer buffer = frame.buffer(value);
    // The kernel works out such a stride itself, and so sees which axes it can take as one.
    for (size_t axis = 1; axis < buffer.sizes.size(); ++axis)
      if (isProduct(buffer.strides[axis - 1], buffer.strides[axis], buffer.sizes[axis]))
        buffer.strides[axis - 1] = {};
    for (Expr *field : target::fieldsOf(buffer))
      pass(*field);
    buffers[value] = buffer;
  } else if (value.getType().isIndex()) {
    pass(scalars[value] = frame.scalar(value));
  } else { // The kernel rebuilds a constant or a condition.
    for (Value operand : value.getDefiningOp()->getOperands())
      add(operand, frame);
  }
}

void Captures::pass(Expr &field) {
  if (!field || field.known())
    return;
  // Buffers that share a slot of the workspace each work out its address.
  if (auto address = Value(field).getDefiningOp<LLVM::GEPOp>())
    for (Value other : passed)
      if (Operation *op = other.getDefiningOp<LLVM::GEPOp>();
          op &&
          OperationEquivalence::isEquivalentTo(address, op, OperationEquivalence::exactValueMatch,
                                               nullptr, OperationEquivalence::IgnoreLocations))
        field = {field.builder(), other};
  passed.insert(field);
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
      *field = *field ? receive(*field) : Expr();
    for (size_t axis = buffer.sizes.size(); axis > 1; --axis)
      if (!buffer.strides[axis - 2])
        buffer.strides[axis - 2] = buffer.strides[axis - 1] * buffer.sizes[axis - 1];
    frame.bind(value, buffer);
  }
  for (auto [value, scalar] : scalars)
    frame.bind(value, receive(scalar));
  return frame;
}

} // namespace cassmc::cuda
