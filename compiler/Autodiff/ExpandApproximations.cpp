// A site's slope and curvature are derivatives of the likelihood's own formula.

#include "compiler/Autodiff/Sweep.h"
#include "compiler/Passes.h"
#include "dialects/ND/Builders.h"

#include "llvm/ADT/StringExtras.h"

using namespace mlir;

namespace cassmc {

#define GEN_PASS_DEF_EXPANDAPPROXIMATIONS
#include "compiler/Passes.h.inc"

namespace {

class Approximation {
public:
  explicit Approximation(ssm::ApproximateOp op)
      : op(op), b(op.getLoc(), op), inputs(op->getOperands()) {}

  /// For a normal signal, the derivative in the variance is half the second in the mean.
  LogicalResult expand() {
    // An exponential is its own derivative, so the three maps can share it.
    for (Value power : op.getBody()->getOps<math::ExpOp>()) {
      inputs.push_back(mapOf(power));
      shared.push_back(power);
    }
    Value density = op.getBody()->getTerminator()->getOperand(0);
    op.replaceAllUsesWith(ValueRange{mapOf(density), mapOf(density, &op.getMeanMutable(), 1),
                                     mapOf(density, &op.getVarianceMutable(), -2)});
    op.erase();
    return status;
  }

private:
  /// A value of the region for all entries, or `factor` times its derivative in an operand.
  Value mapOf(Value scalar, OpOperand *variable = nullptr, double factor = 1) {
    const std::string all = nd::letters(nd::shapeOf(op.getMean()).size());
    auto indices = [&](Value array) { return StringRef(all).take_back(nd::shapeOf(array).size()); };
    const std::string subscripts = llvm::join(llvm::map_range(inputs, indices), ",") + "->" + all;
    return nd::map(b, subscripts, inputs, [&](nd::Elements elements) {
      IRMapping copyOf;
      for (auto [argument, element] : llvm::zip(op.getBody()->getArguments(), elements))
        copyOf.map(argument, Value(element));
      for (Operation &step : op.getBody()->without_terminator())
        b.clone(step, copyOf);
      Expr result(b, copyOf.lookup(scalar));
      if (variable)
        result = derivative(result, elements[variable->getOperandNumber()], factor);
      for (auto [power, known] : llvm::zip(shared, elements.take_back(shared.size())))
        copyOf.lookup(power).replaceAllUsesWith(known);
      return result;
    });
  }

  Expr derivative(Expr value, Expr variable, double factor) {
    const SmallVector<Operation *> scalars = autodiff::opsOf(*b.getInsertionBlock());
    autodiff::Sweep sweep(b);
    sweep.activate(variable);
    sweep.propagateActivity(scalars);
    sweep.accumulate(value, value.like(factor));
    if (failed(sweep.pullBack(scalars)))
      status = failure();
    Value found = sweep.cotangent(variable);
    return found ? Expr(b, found) : value.like(0);
  }

  ssm::ApproximateOp op;
  Builder b;
  SmallVector<Value> inputs; ///< The op's operands, and then arrays of the `shared` values.
  SmallVector<Value> shared;
  LogicalResult status = success();
};

struct ExpandApproximations : impl::ExpandApproximationsBase<ExpandApproximations> {
  void runOnOperation() override {
    getOperation().walk([&](ssm::ApproximateOp op) {
      if (failed(Approximation(op).expand()))
        signalPassFailure();
    });
  }
};

} // namespace
} // namespace cassmc
