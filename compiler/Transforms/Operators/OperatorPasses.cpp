#include "compiler/Passes.h"
#include "compiler/Transforms/Operators/OperatorRules.h"
#include "dialects/SSM/SSM.h"

#include "mlir/Transforms/GreedyPatternRewriteDriver.h"

using namespace mlir;

namespace cassmc {

#define GEN_PASS_DEF_SIMPLIFYOPERATORS
#define GEN_PASS_DEF_LOWEROPERATORS
#include "compiler/Passes.h.inc"

namespace {

LogicalResult simplify(func::FuncOp function, const FrozenRewritePatternSet &structure) {
  return applyPatternsGreedily(
      function, structure,
      GreedyRewriteConfig().setUseTopDownTraversal().setRegionSimplificationLevel(
          GreedySimplifyRegionLevel::Disabled));
}

/// Rewrites the ops that exist now, but not those that the rewrites make. Says if any changed.
bool rewriteOnce(ArrayRef<Operation *> ops, const FrozenRewritePatternSet &patterns) {
  bool changed = false;
  (void)applyOpPatternsGreedily(
      ops, patterns, GreedyRewriteConfig().setStrictness(GreedyRewriteStrictness::ExistingOps),
      &changed);
  return changed;
}

template <typename... Ops>
SmallVector<Operation *> collect(func::FuncOp function) {
  SmallVector<Operation *> ops;
  function.walk([&](Operation *op) {
    if (isa<Ops...>(op))
      ops.push_back(op);
  });
  return ops;
}

struct SimplifyOperators : impl::SimplifyOperatorsBase<SimplifyOperators> {
  using Base::Base;

  void runOnOperation() override {
    Rules rules(&getContext());
    linop::addStructureRules(rules);
    if (failed(simplify(getOperation(), rules.take())))
      return signalPassFailure();
    if (explain)
      rules.explain(getOperation().getLoc(), getOperation().getName());
  }
};

struct LowerOperators : impl::LowerOperatorsBase<LowerOperators> {
  using Base::Base;

  void getDependentDialects(DialectRegistry &registry) const override {
    registry.insert<ssm::SSMDialect>();
  }

  void runOnOperation() override {
    using namespace linop;
    func::FuncOp function = getOperation();
    Rules rules(&getContext());
    addStructureRules(rules);
    FrozenRewritePatternSet structure = rules.take();
    addFactorizationRules(rules);
    FrozenRewritePatternSet factorizations = rules.take();
    addConsumerRules(rules);
    FrozenRewritePatternSet consumers = rules.take();

    // A rule that gives up structure must see operators in their simplest form, and each step can
    // build new ones. So the steps alternate with simplification.
    do {
      if (failed(simplify(function, structure)))
        return signalPassFailure();
    } while (
        rewriteOnce(ArrayRef(collect<OrthonormalizeOp, InverseOp>(function)).take_front(),
                    factorizations) ||
        rewriteOnce(collect<ApplyOp, ToArrayOp, DiagOp, DiagBlocksOp, TraceOp, LogDetOp>(function),
                    consumers));
    if (explain)
      rules.explain(function.getLoc(), function.getName());
  }
};

} // namespace
} // namespace cassmc
