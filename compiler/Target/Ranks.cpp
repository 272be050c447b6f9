#include "compiler/Target/Ranks.h"

#include "compiler/Target/Host.h"
#include "compiler/Target/Program.h"
#include "compiler/Target/Routine.h"

using namespace mlir;

namespace cassmc::target {

static Value callRuntime(Builder &b, StringRef name, Type result, ValueRange arguments) {
  auto module = b.getInsertionBlock()->getParent()->getParentOfType<ModuleOp>();
  auto function = module.lookupSymbol<LLVM::LLVMFuncOp>(name);
  if (!function)
    function = declareFunction(module, name, result, llvm::to_vector(arguments.getTypes()));
  return LLVM::CallOp::create(b, function, arguments).getResult();
}

Expr ownRank(Builder &b) { return {b, callRuntime(b, "cassmc_rank", b.getI64Type(), {})}; }

Expr rankCount(Builder &b) { return {b, callRuntime(b, "cassmc_rank_count", b.getI64Type(), {})}; }

bool writeExchange(Builder &b, Operation *op, Frame &frame) {
  auto call = dyn_cast<nd::RoutineOp>(op);
  if (!call || !Routine(call).isExchange())
    return false;
  Buffer from = frame.buffer(op->getOperand(0)), to = frame.buffer(op->getOperand(1));
  Expr element = integer(b, elementCode(from.data.element));
  Routine::Kind kind = Routine(call).kind;
  if (kind == Routine::SumOverRanks) {
    callRuntime(b, "cassmc_sum_over_ranks", {}, {to.data.address, element, product(b, to.sizes)});
    return true;
  }
  bool gathers = kind == Routine::GatherChannels;
  Buffer all = (gathers ? to : from).asRows();
  callRuntime(b, gathers ? "cassmc_gather_channels" : "cassmc_scatter_sums", {},
              {from.data.address, to.data.address, element, all.sizes[0], all.sizes[1]});
  return true;
}

} // namespace cassmc::target
