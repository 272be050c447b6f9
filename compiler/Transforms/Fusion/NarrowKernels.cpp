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

struct NarrowKernels : impl::NarrowKernelsBase<NarrowKernels> {
  void runOnOperation() override {
    getOperation().walk([](Operation *op) {
      if (!isHeavy(op))
        return;
      Builder b(op->getLoc(), op);
      for (OpOperand &operand : op->getOpOperands())
        if (nd::elementOf(operand.get()).isF64())
          operand.set(nd::convert(b, operand.get(), b.getF32Type()));
    });
  }
};

} // namespace
} // namespace cassmc
