#include "compiler/Passes.h"
#include "dialects/SSM/Scan.h"

#include "mlir/IR/IRMapping.h"

using namespace mlir;

namespace cassmc {

#define GEN_PASS_DEF_SEGMENTSCANS
#include "compiler/Passes.h.inc"

namespace {

/// The adjoint of the outer scan keeps only what it carries, and runs the inner one again.
void segment(ssm::ScanOp scan) {
  Builder b(scan.getLoc(), scan);
  nd::Shape segments{nd::partsOf(scan.getExtent(), nd::flatAxis), nd::flatAxis};
  auto padded = llvm::map_to_vector(
      scan.getSliced(), [&](Value array) { return nd::window(b, array, 0, 1, segments); });

  ssm::ScanBuilder outer(b, ssm::ScanBuilder::Direction::Forward, segments.front());
  auto carried =
      llvm::map_to_vector(scan.getInits(), [&](Value init) { return outer.carry(init); });
  auto sliced = llvm::map_to_vector(padded, [&](Value array) { return outer.slice(array); });
  auto inner = ssm::ScanOp::create(b, scan.getResultTypes(), carried, sliced, /*reverse=*/false,
                                   segments.back());
  inner.getRegion().takeBody(scan.getRegion());
  for (auto [before, after] : llvm::zip(carried, inner.getFinals()))
    outer.setNext(before, after);
  SmallVector<Value> totals(inner.getSums().size());
  for (auto [sum, total] : llvm::zip(inner.getSums(), totals))
    outer.sum(sum, total);
  scan.replaceAllUsesWith(outer.finish().getResults());
  scan.erase();
}

struct SegmentScans : impl::SegmentScansBase<SegmentScans> {
  void runOnOperation() override {
    func::FuncOp function = getOperation();
    if (llvm::none_of(function.getArguments(), [&](BlockArgument argument) {
          return function.getArgAttr(argument.getArgNumber(), nd::gradientAttribute);
        }))
      return;
    for (auto scan : llvm::to_vector(function.getOps<ssm::ScanOp>()))
      if (scan.getRestartable() && !scan.getReverse() && scan.getStacks().empty() &&
          llvm::all_of(scan.getFinals(), [](Value last) { return last.use_empty(); }))
        segment(scan);
  }
};

} // namespace
} // namespace cassmc
