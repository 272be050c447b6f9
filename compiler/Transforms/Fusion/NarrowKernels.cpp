#include "compiler/Passes.h"
#include "dialects/ND/Builders.h"

using namespace mlir;

namespace cassmc {

#define GEN_PASS_DEF_NARROWKERNELS
#include "compiler/Passes.h.inc"

namespace {

/// These ops do all the work that is more than linear in the size of the parameters. Each
/// computes in the precision of its operands, and gives f64 results whatever that is.
bool isHeavy(Operation *op) {
  return linop::isKernelProduct(op) || isa<ssm::ProjectOp, ssm::BackProjectOp>(op);
}

/// Says whether the function has any such op.
bool computeIn(FloatType element, func::FuncOp function) {
  bool found = false;
  function.walk([&](Operation *op) {
    if (!isHeavy(op))
      return;
    found = true;
    Builder b(op->getLoc(), op);
    for (OpOperand &operand : op->getOpOperands())
      if (Type own = nd::elementOf(operand.get()); own.isFloat() && own != element)
        operand.set(nd::convert(b, operand.get(), element));
  });
  return found;
}

struct NarrowKernels : impl::NarrowKernelsBase<NarrowKernels> {
  void runOnOperation() override {
    for (auto function : llvm::to_vector(getOperation().getOps<func::FuncOp>())) {
      if (function->removeAttr(nd::delicateAttribute)) {
        OwningOpRef<func::FuncOp> copy = function.clone();
        copy->setName(("precise." + function.getName()).str());
        if (computeIn(Float64Type::get(&getContext()), *copy))
          getOperation().push_back(copy.release());
      }
      computeIn(Float32Type::get(&getContext()), function);
    }
  }
};

} // namespace
} // namespace cassmc
