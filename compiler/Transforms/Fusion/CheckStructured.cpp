#include "compiler/Passes.h"

using namespace mlir;

namespace cassmc {

#define GEN_PASS_DEF_CHECKSTRUCTURED
#include "compiler/Passes.h.inc"

namespace {

struct CheckStructured : impl::CheckStructuredBase<CheckStructured> {
  void runOnOperation() override {
    if (getOperation()->hasAttr(nd::denseAttribute))
      return;
    WalkResult walk = getOperation().walk([](Operation *op) -> WalkResult {
      for (Type type : op->getResultTypes()) {
        auto array = dyn_cast<nd::ArrayType>(type);
        if (array && llvm::count_if(array.getShape(), [](int64_t extent) {
                       return nd::growsWithChannels(extent);
                     }) > 1)
          return emitError(op->getLoc())
                 << "this needs an array of shape " << nd::toString(array.getShape())
                 << ", which is quadratic in the number of channels";
      }
      return WalkResult::advance();
    });
    if (walk.wasInterrupted())
      signalPassFailure();
  }
};

} // namespace
} // namespace cassmc
