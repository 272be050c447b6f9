// The adjoint of a scan is a scan in the other direction. Its body starts as a copy of the forward
// body followed by that copy's adjoint. Then each copied value that the adjoint reads is either
// left to be recomputed, or taken from a stack that the forward scan is extended to keep.
//
// A parallel scan keeps nothing. Its adjoint has all of the forward body anyway, so it gives the
// forward sums too, and each patch is visited once.

#include "compiler/Autodiff/Sweep.h"
#include "dialects/SSM/Scan.h"

#include "mlir/Analysis/SliceAnalysis.h"
#include "mlir/Analysis/TopologicalSortUtils.h"

using namespace mlir;

namespace cassmc::autodiff {
namespace {

using ssm::ScanBuilder, ssm::ScanOp;

/// Decides which of the copied values to store.
class TapePolicy {
public:
  explicit TapePolicy(ArrayRef<Operation *> copies) : copies(copies.begin(), copies.end()) {
    for (Operation *copy : copies)
      for (Value result : copy->getResults())
        if (llvm::any_of(result.getUsers(), [&](Operation *user) { return !isCopy(user); }))
          readByAdjoint.insert(result);
  }

  bool shouldStore(Value value) const { return costOfRecomputing(value) > costOfStoring(value); }

private:
  // Costs are in multiply-adds. Writing an element to memory and reading it back takes as long as
  // several dozen, so even a product with a small matrix is better done again.
  static double costOfStoring(Value value) { return 48 * nd::typicalSize(nd::shapeOf(value)); }

  double costOfRecomputing(Value value) const {
    Operation *op = value.getDefiningOp();
    // A scan within the scan runs again in any case, to record a tape of its own.
    if (op->getNumOperands() == 0 || isa<ScanOp>(op))
      return 0;
    if (!isa<nd::MapOp, nd::WindowOp>(op))
      return std::numeric_limits<double>::infinity();
    double cost = nd::typicalSize(nd::shapeOf(value));
    if (auto map = dyn_cast<nd::MapOp>(op))
      cost = nd::typicalSize(llvm::to_vector(llvm::make_second_range(map.getLoops())));
    for (Value operand : op->getOperands())
      if (isCopy(operand.getDefiningOp()) && !readByAdjoint.contains(operand))
        cost += std::min(costOfStoring(operand), costOfRecomputing(operand));
    return cost;
  }

  bool isCopy(Operation *op) const { return copies.contains(op); }

  DenseSet<Operation *> copies;
  DenseSet<Value> readByAdjoint;
};

class ScanAdjoint {
public:
  ScanAdjoint(ScanOp forward, Sweep &outer)
      : b(outer.builder()), forward(forward), outer(outer), inner(b) {}

  LogicalResult build() {
    SmallVector<Value> seeds = llvm::map_to_vector(
        forward.getFinals(), [&](Value last) { return outer.cotangentOrZero(last); });
    ScanBuilder backward(b,
                         forward.getReverse() ? ScanBuilder::Direction::Forward
                                              : ScanBuilder::Direction::Backward,
                         forward.getExtent());
    SmallVector<Value> carried =
        llvm::map_to_vector(seeds, [&](Value seed) { return backward.carry(seed); });
    copyBody(backward);
    seedBody(backward, carried);
    if (failed(inner.pullBack(copies)))
      return failure();

    // Whatever else got a cotangent is a slice, or was captured from outside.
    for (auto [cotangent, argument] : llvm::zip(carried, forward.getCarried()))
      backward.setNext(cotangent, inner.cotangentOrZero(copyOf.lookup(argument)));
    SmallVector<std::pair<Value, Value>> totals;
    totals.reserve(forward.getSliced().size() + inner.all().size());
    for (auto [sliced, slice] : llvm::zip(forward.getSliced(), forward.getSlices())) {
      bool repeated = llvm::is_contained(llvm::make_first_range(totals), sliced);
      if (Value cotangent = inner.cotangent(copyOf.lookup(slice)); cotangent && !repeated)
        backward.stack(cotangent, totals.emplace_back(sliced, Value()).second);
    }
    for (auto [value, cotangent] : inner.all())
      if (value.getParentBlock() != backward.getOp().getBody())
        backward.sum(cotangent, totals.emplace_back(value, Value()).second);
    SmallVector<Value> sums(forward.isParallel() ? forward.getSums().size() : 0);
    for (auto [term, sum] : llvm::zip(forward.getYield().getSummed(), sums))
      backward.sum(copyOf.lookupOrDefault(term), sum);
    ScanOp finished = backward.finish();

    for (auto [init, cotangent] : llvm::zip(forward.getInits(), finished.getFinals()))
      outer.accumulate(init, cotangent);
    for (auto [value, cotangent] : totals)
      outer.accumulate(value, cotangent);
    if (forward.isParallel())
      takeOverSums(finished, sums);
    else
      recordTape(finished);
    return success();
  }

private:
  void copyBody(ScanBuilder &backward) {
    // A stand-in for each carried value, until it is known whether the adjoint reads it.
    for (Value carried : forward.getCarried()) {
      Value standIn =
          UnrealizedConversionCastOp::create(b, carried.getType(), ValueRange()).getResult(0);
      copyOf.map(carried, standIn);
      inner.activate(standIn);
    }
    for (auto [sliced, slice] : llvm::zip(forward.getSliced(), forward.getSlices())) {
      copyOf.map(slice, backward.slice(sliced));
      if (outer.isActive(sliced))
        inner.activate(copyOf.lookup(slice));
    }
    forward.getBody()->walk([&](Operation *op) {
      for (Value operand : op->getOperands())
        if (outer.isActive(operand))
          inner.activate(operand);
    });
    for (Operation *op : opsOf(*forward.getBody()))
      copies.push_back(b.clone(*op, copyOf));
    inner.propagateActivity(copies);
  }

  void seedBody(ScanBuilder &backward, ValueRange carried) {
    ssm::YieldOp yield = forward.getYield();
    for (auto [next, cotangent] : llvm::zip(yield.getCarried(), carried))
      inner.accumulate(copyOf.lookupOrDefault(next), cotangent);
    for (auto [value, stack] : llvm::zip(yield.getStacked(), forward.getStacks()))
      if (Value cotangent = outer.cotangent(stack))
        inner.accumulate(copyOf.lookupOrDefault(value), backward.slice(cotangent));
    for (auto [value, sum] : llvm::zip(yield.getSummed(), forward.getSums()))
      inner.accumulate(copyOf.lookupOrDefault(value), outer.cotangent(sum));
  }

  /// Unless a cotangent was worked out from them.
  void takeOverSums(ScanOp backward, ValueRange sums) {
    SetVector<Operation *> later;
    getForwardSlice(forward, &later);
    if (llvm::any_of(later, [&](Operation *op) { return backward->isAncestor(op); }))
      return;
    forward.getSums().replaceAllUsesWith(sums);
    sortTopologically(forward->getBlock());
  }

  void recordTape(ScanOp backward) {
    // The rule of a scan within the scan has replaced that copy by one with a tape.
    SmallVector<Operation *> body = opsOf(*backward.getBody());
    copies.assign(ArrayRef(body).slice(forward.getInits().size(), copies.size()));
    TapePolicy policy(copies);
    SmallVector<Operation *> originals = opsOf(*forward.getBody());
    for (auto [original, copy] : llvm::reverse(llvm::zip_equal(originals, copies))) {
      for (auto [value, copied] : llvm::zip(original->getResults(), copy->getResults()))
        if (!isa<ScanOp>(copy) && !copied.use_empty() &&
            (policy.shouldStore(copied) ||
             llvm::is_contained(forward.getYield().getStacked(), value)))
          store(value, backward);
      if (copy->use_empty())
        copy->erase();
    }
    for (Value carried : forward.getCarried()) {
      if (!copyOf.lookup(carried).use_empty())
        store(carried, backward);
      copyOf.lookup(carried).getDefiningOp()->erase();
    }
  }

  void store(Value value, ScanOp backward) {
    // The forward scan is rebuilt with one more stack, and its results change with it.
    for (Value result : forward.getResults())
      outer.forget(result);
    IRRewriter rewriter(b.getContext());
    Value stack = ssm::stackAlso(rewriter, forward, value).front();
    copyOf.lookup(value).replaceAllUsesWith(backward.sliceOf(stack));
  }

  Builder &b;
  ScanOp forward;
  Sweep &outer;
  Sweep inner;
  IRMapping copyOf;
  SmallVector<Operation *> copies;
};

LogicalResult pullBackScan(ScanOp op, Sweep &sweep) { return ScanAdjoint(op, sweep).build(); }

} // namespace

void attachScanRule(MLIRContext &context) { attachRule<ScanOp, pullBackScan>(context); }

} // namespace cassmc::autodiff
