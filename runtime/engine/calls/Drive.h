// What inputs add to the signal, for the host's own use. The entries add it by themselves.
#pragma once

#include "runtime/engine/calls/BoundModel.h"

namespace cassmc::runtime {

/// [bins, targets], from `weights` [targets, count] and a design's regressors or drives.
std::vector<double> driveOf(const Array &weights, const Array &regressors, const Segment &segment);

/// A `signal` [bins, channels] less the part of the inputs that drive the channels.
std::vector<double> withoutDrive(const BoundModel &model, const Design &design,
                                 const Segment &segment, std::span<const double> signal);

} // namespace cassmc::runtime
