#include "compiler/Passes.h"
#include "dialects/SSM/Scan.h"

#include "mlir/IR/IRMapping.h"

#include <deque>

using namespace mlir;

namespace cassmc {

#define GEN_PASS_DEF_FUSESCANS
#include "compiler/Passes.h.inc"

namespace {

using ssm::ScanBuilder, ssm::ScanOp;

bool recurs(ScanOp scan) { return !scan.getInits().empty(); }

/// Whether `producer` can move down to `consumer`, and hand it each bin as that is made.
bool canFuse(ScanOp producer, ScanOp consumer) {
  if (producer->getBlock() != consumer->getBlock() ||
      producer.getExtent() != consumer.getExtent() || recurs(producer) == recurs(consumer) ||
      producer.getRestartable() || consumer.getRestartable())
    return false;
  return llvm::all_of(producer->getUses(), [&](OpOperand &use) {
    if (use.getOwner() == consumer)
      return use.getOperandNumber() >= consumer.getInits().size() &&
             llvm::is_contained(producer.getStacks(), use.get());
    // What several scans read is better made once, ahead of them all.
    Operation *user = consumer->getBlock()->findAncestorOpInBlock(*use.getOwner());
    return recurs(producer) && consumer->isBeforeInBlock(user);
  });
}

ScanOp fuse(ScanOp producer, ScanOp consumer) {
  ScanOp recurrence = recurs(producer) ? producer : consumer;
  Builder b(recurrence.getLoc(), consumer);
  ScanBuilder fused(b,
                    recurrence.getReverse() ? ScanBuilder::Direction::Backward
                                            : ScanBuilder::Direction::Forward,
                    recurrence.getExtent());
  IRMapping copyOf;
  for (auto [init, carried] : llvm::zip(recurrence.getInits(), recurrence.getCarried()))
    copyOf.map(carried, fused.carry(init));

  DenseMap<Value, Value> binOf;
  std::deque<std::pair<Value, Value>> replacements;
  auto replacementOf = [&](Value result) -> Value & {
    return replacements.emplace_back(result, Value()).second;
  };
  for (ScanOp scan : {producer, consumer}) {
    for (auto [sliced, slice] : llvm::zip(scan.getSliced(), scan.getSlices()))
      copyOf.map(slice, binOf.contains(sliced) ? binOf.at(sliced) : fused.slice(sliced));
    for (Operation &op : scan.getBody()->without_terminator())
      b.clone(op, copyOf);
    ssm::YieldOp yield = scan.getYield();
    for (auto [carried, next] : llvm::zip(scan.getCarried(), yield.getCarried()))
      fused.setNext(copyOf.lookup(carried), copyOf.lookupOrDefault(next));
    for (auto [value, stack] : llvm::zip(yield.getStacked(), scan.getStacks()))
      fused.stack(binOf[stack] = copyOf.lookupOrDefault(value), replacementOf(stack));
    for (auto [term, sum] : llvm::zip(yield.getSummed(), scan.getSums()))
      fused.sum(copyOf.lookupOrDefault(term), replacementOf(sum));
  }
  ScanOp result = fused.finish();

  for (auto [old, last] : llvm::zip(recurrence.getFinals(), result.getFinals()))
    replacementOf(old) = last;
  for (auto [old, replacement] : replacements)
    old.replaceAllUsesWith(replacement);
  consumer.erase();
  producer.erase();
  return result;
}

ScanOp fusableProducerOf(ScanOp consumer) {
  for (Value sliced : consumer.getSliced())
    if (auto producer = sliced.getDefiningOp<ScanOp>(); producer && canFuse(producer, consumer))
      return producer;
  return {};
}

struct FuseScans : impl::FuseScansBase<FuseScans> {
  void runOnOperation() override {
    for (ScanOp scan : llvm::to_vector(getOperation().getOps<ScanOp>()))
      while (ScanOp producer = fusableProducerOf(scan))
        scan = fuse(producer, scan);
  }
};

} // namespace
} // namespace cassmc
