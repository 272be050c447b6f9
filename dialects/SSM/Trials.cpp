#include "dialects/SSM/Trials.h"

#include "mlir/IR/Matchers.h"

using namespace mlir;

namespace cassmc::ssm {

static bool isZero(Value array) {
  auto map = array.getDefiningOp<nd::MapOp>();
  return map && !map.getInit() && matchPattern(map.getYielded(), m_AnyZeroFloat());
}

/// Whether running `map` on partial sums gives a partial sum.
static bool onlyAdds(nd::MapOp map) {
  return llvm::all_of(map.getBody()->without_terminator(),
                      llvm::IsaPred<arith::AddFOp, arith::SubFOp, arith::NegFOp>);
}

bool splitsOverTrials(ScanOp scan) {
  if (scan.getExtent() == nd::trialAxis)
    return false;
  // What a group computes is its own trials' part of a value, a value that is the same in every
  // group, or one of these: a sum over its trials.
  DenseSet<Value> partial;
  auto isPartial = [&](Value value) { return partial.contains(value); };
  for (auto [init, carried] : llvm::zip(scan.getInits(), scan.getCarried())) {
    if (!hasTrialAxis(carried) && !isZero(init))
      return false;
    if (!hasTrialAxis(carried))
      partial.insert(carried);
  }

  for (Operation &op : scan.getBody()->without_terminator()) {
    if (auto window = dyn_cast<nd::WindowOp>(op)) {
      if (llvm::is_contained(window.middleOf(window.getSource()), nd::trialAxis) ||
          llvm::is_contained(window.middleOf(window), nd::trialAxis))
        return false;
      if (isPartial(window.getSource()))
        partial.insert(window);
      continue;
    }
    auto map = dyn_cast<nd::MapOp>(op);
    auto isTrialIndex = [](Value input) {
      return hasTrialAxis(input) && input.getDefiningOp<nd::IotaOp>();
    };
    if (!map || llvm::any_of(map.getInputs(), isTrialIndex))
      return false;
    auto trialLoops = llvm::count(llvm::make_second_range(map.getLoops()), nd::trialAxis);
    bool readsPartial = llvm::any_of(map.getInputs(), isPartial);
    if (trialLoops > 1 || (readsPartial && (trialLoops > 0 || !onlyAdds(map) ||
                                            !llvm::all_of(map.getInputs(), isPartial))))
      return false;
    if (readsPartial || (trialLoops == 1 && !hasTrialAxis(map)))
      partial.insert(map);
    if (map.getInit() && isPartial(map.getInit()) != isPartial(map))
      return false;
  }

  auto keepsItsKind = [&](Value value) { return hasTrialAxis(value) || isPartial(value); };
  return llvm::any_of(scan.getInits(), hasTrialAxis) &&
         llvm::all_of(scan.getYield().getOperands(), keepsItsKind);
}

} // namespace cassmc::ssm
