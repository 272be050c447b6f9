#include "compiler/Target/Routine.h"

#include "dialects/SSM/SSM.h"

#include "llvm/ADT/StringSwitch.h"

namespace cassmc::target {

Routine::Routine(nd::RoutineOp op) : isShared(op.getOptions().contains(nd::sharedAttribute)) {
  if (auto value = op.getOptions().getAs<mlir::FloatAttr>("cutoff"))
    cutoff = value.getValueAsDouble();
  llvm::StringSwitch<Kind> byName(op.getCallee());
  if (auto value = op.getOptions().getAs<linop::ProfileAttr>("profile")) {
    profile = value.getValue();
    byName.Case(linop::KernelBlocksOp::getOperationName(), KernelBlocks)
        .Case(linop::KernelBlocksAdjointOp::getOperationName(), KernelBlocksAdjoint)
        .Case(linop::KernelProductOp::getOperationName(), KernelProduct)
        .Case(linop::KernelProductAdjointOp::getOperationName(), KernelProductAdjoint);
  }
  kind = byName.Case(nd::InverseRootOp::getOperationName(), InverseRoot)
             .Case(nd::EigenOp::getOperationName(), Eigen)
             .Case(nd::GroupOp::getOperationName(), Group)
             .Case(nd::GatherOp::getOperationName(), Gather)
             .Case(nd::ScatterOp::getOperationName(), Scatter)
             .Case(ssm::ProjectOp::getOperationName(), Project)
             .Case(ssm::BackProjectOp::getOperationName(), BackProject)
             .Case(nd::SumOverRanksOp::getOperationName(), SumOverRanks)
             .Case(nd::GatherChannelsOp::getOperationName(), GatherChannels)
             .Case(nd::ScatterSumsOp::getOperationName(), ScatterSums)
             .Default(Unknown);
}

} // namespace cassmc::target
