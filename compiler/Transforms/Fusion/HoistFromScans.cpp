#include "compiler/Passes.h"
#include "dialects/SSM/Scan.h"

using namespace mlir;

namespace cassmc {

#define GEN_PASS_DEF_HOISTFROMSCANS
#include "compiler/Passes.h.inc"

namespace {

using nd::MapOp;
using ssm::ScanOp;

/// Up to this many elements, a value is cheaper to compute for all bins at once and keep.
constexpr double smallValue = 100;

bool isInside(ScanOp scan, Value value) { return value.getParentBlock() == scan.getBody(); }

/// The array of which `value` is the current slice, if it is one.
Value sourceOf(ScanOp scan, Value value) {
  auto argument = dyn_cast<BlockArgument>(value);
  if (!argument || !isInside(scan, value) || argument.getArgNumber() < scan.getInits().size())
    return {};
  return scan->getOperand(argument.getArgNumber());
}

/// A map of slices and invariants, for all bins at once.
Value forAllBins(Builder &b, MapOp op, ScanOp scan) {
  nd::Subscripts subscripts = op.parseSubscripts();
  char bin = subscripts.unusedLetter();
  SmallVector<Value> inputs(op.getInputs());
  for (auto [input, indices] : llvm::zip(inputs, subscripts.inputs)) {
    if (Value stack = sourceOf(scan, input)) {
      input = stack;
      indices.insert(0, 1, bin);
    }
  }
  subscripts.result.insert(0, 1, bin);
  return nd::map(b, subscripts, inputs, nd::join(scan.getExtent(), nd::shapeOf(op)),
                 [&](nd::Elements x) { return nd::inlineBody(b, op, x); });
}

void hoist(ScanOp scan) {
  auto isInvariant = [&](Value value) { return !isInside(scan, value); };
  auto isKnownAhead = [&](Value value) { return isInvariant(value) || sourceOf(scan, value); };
  for (Operation &op : llvm::make_early_inc_range(scan.getBody()->without_terminator())) {
    if (!isa<ScanOp>(op) && llvm::all_of(op.getOperands(), isInvariant)) {
      op.moveBefore(scan);
      continue;
    }
    auto map = dyn_cast<MapOp>(op);
    if (!map || map.getInit() || !llvm::all_of(map.getInputs(), isKnownAhead))
      continue;
    if (!nd::isStatic(nd::shapeOf(map)) || nd::typicalSize(nd::shapeOf(map)) > smallValue)
      continue;
    Builder b(map.getLoc(), scan);
    map.replaceAllUsesWith(scan.sliceOf(forAllBins(b, map, scan)));
    map.erase();
  }
}

struct HoistFromScans : impl::HoistFromScansBase<HoistFromScans> {
  void runOnOperation() override { getOperation().walk(hoist); }
};

} // namespace
} // namespace cassmc
