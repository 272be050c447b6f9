#include "dialects/SSM/Groups.h"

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

/// Whether each element of an array belongs to one position on `axis`, or to all alike.
static bool isCutCleanly(Value array, int64_t axis) {
  auto related = llvm::count_if(nd::shapeOf(array), [&](int64_t extent) {
    return nd::isNamed(extent) && nd::sizeIndex(extent) == nd::sizeIndex(axis);
  });
  return related == (hasAxis(array, axis) ? 1 : 0);
}

bool splitsOver(ScanOp scan, int64_t axis) {
  auto isCut = [&](Value value) { return hasAxis(value, axis); };
  auto isClean = [&](Value value) { return isCutCleanly(value, axis); };
  if (scan.getExtent() == axis || !llvm::all_of(scan->getOperands(), isClean))
    return false;
  // What a group computes is its own part of a value, a value that is the same in every group, or
  // one of these: a sum over its members.
  DenseSet<Value> partial;
  auto isPartial = [&](Value value) { return partial.contains(value); };
  for (auto [init, carried] : llvm::zip(scan.getInits(), scan.getCarried())) {
    if (!isCut(carried) && !isZero(init))
      return false;
    if (!isCut(carried))
      partial.insert(carried);
  }

  bool meetsAxis = false;
  for (Operation &op : scan.getBody()->without_terminator()) {
    if (!llvm::all_of(op.getOperands(), isClean) || !llvm::all_of(op.getResults(), isClean))
      return false;
    if (auto window = dyn_cast<nd::WindowOp>(op)) {
      if (llvm::is_contained(window.middleOf(window.getSource()), axis) ||
          llvm::is_contained(window.middleOf(window), axis))
        return false;
      if (isPartial(window.getSource()))
        partial.insert(window);
      continue;
    }
    auto map = dyn_cast<nd::MapOp>(op);
    auto isIndex = [&](Value input) { return isCut(input) && input.getDefiningOp<nd::IotaOp>(); };
    if (!map || llvm::any_of(map.getInputs(), isIndex))
      return false;
    auto loops = llvm::count(llvm::make_second_range(map.getLoops()), axis);
    bool readsPartial = llvm::any_of(map.getInputs(), isPartial);
    if (loops > 1 || (readsPartial &&
                      (loops > 0 || !onlyAdds(map) || !llvm::all_of(map.getInputs(), isPartial))))
      return false;
    meetsAxis |= loops == 1;
    if (readsPartial || (loops == 1 && !isCut(map)))
      partial.insert(map);
    if (map.getInit() && isPartial(map.getInit()) != isPartial(map))
      return false;
  }

  auto keepsItsKind = [&](Value value) { return isCut(value) || isPartial(value); };
  return meetsAxis && llvm::all_of(scan.getYield().getOperands(), keepsItsKind);
}

} // namespace cassmc::ssm
