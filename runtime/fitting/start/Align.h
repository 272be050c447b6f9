#pragma once

#include "runtime/engine/calls/BoundModel.h"
#include "runtime/fitting/start/ChannelScales.h"

namespace cassmc::runtime {

/// Turns a new session's starting loadings, so that its channels follow the model's trend and the
/// courses of its labelled trials. Factors that the model has dropped get none.
void alignLoadings(Parameters &start, const BoundModel &model, const Recording &recording,
                   std::span<const Segment> training, std::span<const ChannelScale> scales);

} // namespace cassmc::runtime
