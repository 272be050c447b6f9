#include "compiler/Passes.h"
#include "dialects/SSM/Scan.h"

using namespace mlir;

namespace cassmc {

#define GEN_PASS_DEF_HOISTFROMSCANS
#define GEN_PASS_DEF_WIDENSCANS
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

/// A slice or an invariant, for all bins at once.
Value stackOf(Builder &b, ScanOp scan, Value value) {
  if (Value stack = sourceOf(scan, value))
    return stack;
  const std::string all = nd::letters(nd::shapeOf(value).size() + 1);
  return nd::map(b, nd::Subscripts{{all.substr(1)}, all}, value,
                 nd::join(scan.getExtent(), nd::shapeOf(value)),
                 [](nd::Elements x) { return x[0]; });
}

/// The same for a map of them.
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
  return nd::map(
      b, subscripts, inputs, nd::join(scan.getExtent(), nd::shapeOf(op)),
      [&](nd::Elements x) { return nd::inlineBody(b, op, x); },
      op.getInit() ? stackOf(b, scan, op.getInit()) : Value());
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

/// Whether a map adds two arrays of its own shape.
bool isAddition(MapOp op) {
  auto sum = op.getYielded().getDefiningOp<arith::AddFOp>();
  const nd::Subscripts subscripts = op.parseSubscripts();
  return sum && !op.getInit() && llvm::count(subscripts.inputs, subscripts.result) == 2 &&
         llvm::equal(sum->getOperands(), op.getBody()->getArguments());
}

/// Whether each bin only adds something to `carried`, which gives `next`.
bool accumulates(Value carried, Value next) {
  auto op = next.getDefiningOp<MapOp>();
  return op && next.hasOneUse() && carried.hasOneUse() && *carried.user_begin() == op &&
         (op.getInit() == carried || isAddition(op));
}

/// Leaves each bin's own term in place of the running sum.
void forgetSum(Value carried) {
  auto op = cast<MapOp>(*carried.user_begin());
  if (op.getInit() == carried)
    return op.getInitMutable().clear();
  op.replaceAllUsesWith(op.getInputs()[op.getInputs()[0] == carried ? 1 : 0]);
  op.erase();
}

void widen(ScanOp scan) {
  ssm::YieldOp yield = scan.getYield();
  if (scan.getExtent() != nd::trialAxis || !yield.getSummed().empty() ||
      !llvm::all_of(scan.getBody()->without_terminator(), llvm::IsaPred<MapOp>) ||
      !llvm::equal(scan.getCarried(), yield.getCarried(), accumulates))
    return;
  llvm::for_each(scan.getCarried(), forgetSum);
  Builder b(scan.getLoc(), scan);
  for (MapOp map : llvm::make_early_inc_range(scan.getBody()->getOps<MapOp>())) {
    map.replaceAllUsesWith(scan.sliceOf(forAllBins(b, map, scan)));
    map.erase();
  }
  SmallVector<Value> results;
  for (auto [init, term] : llvm::zip(scan.getInits(), yield.getCarried())) {
    const std::string all = nd::letters(nd::shapeOf(term).size() + 1);
    results.push_back(nd::map(
        b, nd::Subscripts{{all}, all.substr(1)}, stackOf(b, scan, term), nd::shapeOf(term),
        [](nd::Elements x) { return x[0]; }, init));
  }
  for (Value stacked : yield.getStacked())
    results.push_back(stackOf(b, scan, stacked));
  scan.replaceAllUsesWith(results);
  scan.erase();
}

struct WidenScans : impl::WidenScansBase<WidenScans> {
  void runOnOperation() override { getOperation().walk(widen); }
};

struct HoistFromScans : impl::HoistFromScansBase<HoistFromScans> {
  void runOnOperation() override { getOperation().walk(hoist); }
};

} // namespace
} // namespace cassmc
