// The closed subspace of a single field, as one small filter for each action.
#pragma once

#include "compiler/Transforms/Filters/Filtering.h"

namespace cassmc::filtering {

/// For a filter whose subspace is closed. Truncation, or a second process, couples the actions.
bool decouples(ssm::FilterOp op);

Results buildDecoupled(Builder &b, ssm::FilterOp op);

} // namespace cassmc::filtering
