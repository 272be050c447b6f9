// Passes that put sums into the forms that run well on any target.

#include "compiler/Passes.h"
#include "dialects/SSM/Scan.h"

#include "llvm/ADT/StringExtras.h"

using namespace mlir;

namespace cassmc {

#define GEN_PASS_DEF_SPLITSUMS
#define GEN_PASS_DEF_ALIGNOPERANDS
#include "compiler/Passes.h.inc"

namespace {

using nd::MapOp;

/// The partial sums are in a fixed order, so the result is the same however the work is shared.
void splitSum(MapOp op) {
  if (ssm::isWithinPatch(op)) // One task has all of that sum.
    return;
  nd::Subscripts subscripts = op.parseSubscripts();
  nd::LoopExtents loops = op.getLoops();
  auto longSums = llvm::filter_to_vector(llvm::drop_begin(loops, subscripts.result.size()),
                                         [](auto loop) { return nd::isNamed(loop.second); });
  if (longSums.size() < 2 || !nd::isStatic(nd::shapeOf(op)) || op.getInit())
    return;
  auto [outer, extent] = longSums.front();
  std::string indices = std::exchange(subscripts.result, outer + subscripts.result);

  Builder b(op.getLoc(), op);
  Value partial = nd::map(b, subscripts, op.getInputs(), nd::join(extent, nd::shapeOf(op)),
                          [&](nd::Elements x) { return nd::inlineBody(b, op, x); });
  op.replaceAllUsesWith(nd::einsum(b, subscripts.result + "->" + indices, partial));
  op.erase();
}

/// A product is fastest when neighbouring results read neighbouring elements. An operand that is
/// read often enough to pay for it gets a copy with the result's last axis last.
void alignOperands(MapOp op) {
  constexpr double worthwhileReuse = 4, fillsLanes = 12;
  nd::Subscripts subscripts = op.parseSubscripts();
  if (!op.isSum() || subscripts.result.empty() ||
      nd::typicalSize(nd::shapeOf(op).back()) < worthwhileReuse)
    return;
  char last = subscripts.result.back();
  nd::LoopExtents loops = op.getLoops();
  double points = nd::typicalSize(llvm::to_vector(llvm::make_second_range(loops)));

  // Where every operand runs along one long summed axis, dot products waste no lanes on a
  // short result.
  auto endsInLongSum = [&](StringRef indices) {
    return !indices.empty() && indices.back() == subscripts.inputs.front().back() &&
           !llvm::is_contained(subscripts.result, indices.back()) &&
           loops.lookup(indices.back()) == nd::channelAxis;
  };
  if (nd::typicalSize(nd::shapeOf(op).back()) < fillsLanes &&
      llvm::all_of(subscripts.inputs, endsInLongSum))
    return;

  Builder b(op.getLoc(), op);
  for (auto [input, indices] : llvm::zip(op.getInputsMutable(), subscripts.inputs)) {
    if (llvm::count(indices, last) != 1 || indices.back() == last)
      continue;
    std::string aligned;
    for (char index : indices)
      if (llvm::isAlpha(index) && index != last && !llvm::is_contained(aligned, index))
        aligned += index;
    aligned += last;
    auto extents = llvm::map_to_vector(aligned, [&](char index) { return loops.lookup(index); });
    if (points < worthwhileReuse * nd::typicalSize(extents))
      continue;
    input.set(nd::einsum(b, Twine(indices) + "->" + aligned, input.get()));
    indices = aligned;
  }
  op.setSubscripts(subscripts.normalized().str());
}

struct SplitSums : impl::SplitSumsBase<SplitSums> {
  void runOnOperation() override { getOperation().walk(splitSum); }
};

struct AlignOperands : impl::AlignOperandsBase<AlignOperands> {
  void runOnOperation() override { getOperation().walk(alignOperands); }
};

} // namespace
} // namespace cassmc
