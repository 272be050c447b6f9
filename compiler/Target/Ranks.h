// Host code that asks the runtime about the ranks, or has it move arrays between them.
#pragma once

#include "compiler/Target/Frame.h"

namespace cassmc::target {

Expr ownRank(Builder &b);
Expr rankCount(Builder &b);

/// If `op` is an exchange between ranks, writes its call.
bool writeExchange(Builder &b, mlir::Operation *op, Frame &frame);

} // namespace cassmc::target
