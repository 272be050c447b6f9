#pragma once

#include "runtime/engine/program/Parameters.h"
#include "runtime/fitting/start/ChannelScales.h"

namespace cassmc::runtime {

/// The optimisers move an unconstrained vector `free`, which is 0 at the start and in which a step
/// means the same for any data:  value = origin + unit (positive ? exp(free) : free).
/// A fixed entry has unit 0, and the origin of a noise variance is its floor.
struct Coordinates {
  std::vector<double> origin;
  std::vector<double> unit;
  std::vector<double> positive;
  /// A guess at the inverse curvature of the loss along each coordinate, up to a common factor.
  std::vector<double> compliance;
  /// The covariances for which that value is a triangular factor.
  std::vector<const Slot *> factored;
  /// Those whose entries move singly, as something is known of them, and which may become no
  /// covariance at all.
  std::vector<const Slot *> unguarded;
};

/// `flat` is `start` as a flat vector, and `bins` is the length of a trial.
Coordinates chooseCoordinates(const Parameters &start, std::span<const double> flat,
                              const ParameterLayout &layout, const Settings &settings,
                              std::span<const ChannelScale> scales, int64_t bins, double binWidth);

} // namespace cassmc::runtime
