#include "compiler/Autodiff/Sweep.h"

#include "compiler/Passes.h"
#include "dialects/ND/Builders.h"

using namespace mlir;

#include "compiler/Autodiff/Differentiable.cpp.inc"

namespace cassmc {

#define GEN_PASS_DEF_DIFFERENTIATE
#include "compiler/Passes.h.inc"

namespace autodiff {

static bool isDiscrete(Value value) {
  Type type = isa<nd::ArrayType>(value.getType()) ? nd::elementOf(value) : value.getType();
  return type.isIntOrIndex();
}

SmallVector<Operation *> opsOf(Block &block) {
  SmallVector<Operation *> ops;
  for (Operation &op : block)
    if (!op.hasTrait<OpTrait::IsTerminator>())
      ops.push_back(&op);
  return ops;
}

void Sweep::propagateActivity(ArrayRef<Operation *> ops) {
  auto stopAtActiveOperand = [&](Operation *op) {
    bool found = llvm::any_of(op->getOperands(), [&](Value value) { return isActive(value); });
    return found ? WalkResult::interrupt() : WalkResult::advance();
  };
  for (Operation *op : ops)
    if (op->walk(stopAtActiveOperand).wasInterrupted())
      for (Value result : op->getResults())
        if (!isDiscrete(result))
          activate(result);
}

void Sweep::forget(Value value) {
  cotangents.erase(value);
  active.erase(value);
}

Value Sweep::cotangentOrZero(Value array) const {
  Value known = cotangent(array);
  return known ? known : nd::zerosLike(b, array);
}

void Sweep::accumulate(Value value, function_ref<Value()> contribution) {
  if (isActive(value))
    accumulate(value, contribution());
}

void Sweep::accumulate(Value value, Value contribution) {
  if (!contribution || !isActive(value))
    return;
  Value &total = cotangents[value];
  if (!total)
    total = contribution;
  else if (isa<nd::ArrayType>(value.getType()))
    total = nd::add(b, total, contribution);
  else
    total = Expr(b, total) + Expr(b, contribution);
}

LogicalResult Sweep::pullBack(ArrayRef<Operation *> ops) {
  for (Operation *op : llvm::reverse(ops)) {
    if (llvm::none_of(op->getResults(), [&](Value result) { return bool(cotangent(result)); }))
      continue;
    auto differentiable = dyn_cast<Differentiable>(op);
    if (!differentiable)
      return op->emitOpError("depends on a parameter, but has no derivative rule");
    b.setLoc(op->getLoc());
    if (failed(differentiable.pullBack(*this)))
      return failure();
  }
  return success();
}

void registerRules(DialectRegistry &registry) {
  registry.addExtension(+[](MLIRContext *context, ssm::SSMDialect *) {
    attachScalarRules(*context);
    attachArrayRules(*context);
    attachKernelRules(*context);
    attachScanRule(*context);
  });
}

} // namespace autodiff

namespace {

struct Differentiate : impl::DifferentiateBase<Differentiate> {
  void getDependentDialects(DialectRegistry &registry) const override {
    registry.insert<ssm::SSMDialect>();
  }

  void runOnOperation() override {
    addGradients(getOperation());
    getOperation().walk([](nd::DetachOp op) {
      op.replaceAllUsesWith(op.getInput());
      op.erase();
    });
  }

  /// Of the first result. Any others are by-products.
  void addGradients(func::FuncOp function) {
    auto parameters = llvm::filter_to_vector(function.getArguments(), [&](BlockArgument argument) {
      return bool(function.getArgAttr(argument.getArgNumber(), nd::gradientAttribute));
    });
    if (parameters.empty())
      return;
    if (function.getResultTypes().take_front() !=
        ArrayRef<Type>(nd::ArrayType::get(&getContext(), {}))) {
      function.emitOpError("needs a scalar first result to be differentiated");
      return signalPassFailure();
    }

    Operation *exit = function.front().getTerminator();
    SmallVector<Operation *> ops = autodiff::opsOf(function.front());
    Builder b(function.getLoc(), exit);
    autodiff::Sweep sweep(b);
    for (Value parameter : parameters)
      sweep.activate(parameter);
    sweep.propagateActivity(ops);
    sweep.accumulate(exit->getOperand(0), nd::fill(b, {}, 1));
    if (failed(sweep.pullBack(ops)))
      return signalPassFailure();

    for (BlockArgument parameter : parameters) {
      Attribute name = function.removeArgAttr(parameter.getArgNumber(), nd::gradientAttribute);
      exit->insertOperands(exit->getNumOperands(), sweep.cotangentOrZero(parameter));
      (void)function.insertResult(function.getNumResults(), parameter.getType(),
                                  b.getDictionaryAttr(b.getNamedAttr(nd::nameAttribute, name)));
    }
  }
};

} // namespace
} // namespace cassmc
