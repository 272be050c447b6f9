// A model of factors of counts, in the form that Newton steps change.
#pragma once

#include "runtime/engine/calls/StateTransfer.h"
#include "runtime/engine/program/Parameters.h"

#include <Eigen/Core>

namespace cassmc::runtime::newton {

using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;

/// The parameters of one component of the model.
struct ComponentSlots {
  const Slot *loadings, *spreads, *floor, *lengthscale;
  const Slot *trend; ///< Null without one.
  int64_t states;    ///< Of each factor.
};

std::vector<ComponentSlots> componentSlots(const ParameterLayout &layout, const Settings &settings);

/// One of the model's factors.
struct Factor {
  size_t component;
  int64_t column;
};

/// The factors of all components side by side, or those of them that are still computed.
struct Factors {
  Factors(const Parameters &values, const ParameterLayout &layout, const Settings &settings);

  Eigen::Index count() const { return loadings.cols(); }
  const ComponentSlots &slotsOf(Eigen::Index factor) const {
    return components[origins[factor].component];
  }
  bool isUsed(Eigen::Index factor) const { return !loadings.col(factor).isZero(0); }
  /// Whether its loadings may be scaled, mixed and dropped.
  bool isFree(Eigen::Index factor) const;

  /// The squares of each factor's loadings, summed with a weight for each channel.
  Vector powers(const Vector &weights) const { return loadings.cwiseAbs2().transpose() * weights; }

  void drop(Eigen::Index factor);
  void keepOnly(std::span<const Eigen::Index> factors);

  /// Writes all but the trend. A factor that is no longer here gets loadings of zero.
  void storeIn(Parameters &values) const;

  /// The number of factors and the trend's bins must be those that were saved.
  void transfer(StateTransfer &state);

  std::vector<ComponentSlots> components;
  const Slot *meanSlot, *dispersionSlot; ///< Null if the model lacks them.
  std::vector<Factor> origins;

  Vector mean, dispersion;  ///< For each channel.
  Matrix loadings, spreads; ///< Channels x factors.
  Vector lengthscales, floors;
  /// Factors x bins: the trend, and the prior's precision times it. They have no bins without one.
  Matrix trend, trendPull;
  /// The share of its step that a lengthscale takes, and the last such step.
  Vector paces, lastSteps;
};

} // namespace cassmc::runtime::newton
