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
  const Slot *trend, *odds;             ///< Null without a trend, and without conditions.
  const Slot *drives, *drivePrecisions; ///< Null unless inputs drive it.
  int64_t states;                       ///< Of each factor.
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
  /// Whether the loadings of one may be added to those of another, which keeps its channels and
  /// inputs.
  bool mayJoin(Eigen::Index from, Eigen::Index to) const;
  bool hasConditions() const { return components.front().odds != nullptr; }
  /// Whether the trend and the courses are those of other sessions, and stay.
  bool keepsCourses() const {
    return components.front().trend && components.front().trend->isFixed;
  }

  /// The share of each factor's variance that lies between conditions.
  Vector between() const { return odds.array() / (1 + odds.array()); }
  /// In the shape of `trend`: its variances under the prior.
  Matrix trendVariances() const;
  /// Each column of a matrix in that shape has one course of one bin. These give all courses of a
  /// bin, and one course in all bins.
  Matrix byBin(const Matrix &columns) const {
    return columns.reshaped(columns.rows() * courses, Eigen::AutoSize);
  }
  Matrix byCourse(const Matrix &bins) const {
    return bins.reshaped(bins.rows() / courses, Eigen::AutoSize);
  }
  auto columnsOf(Eigen::Index course) const {
    return Eigen::seqN(course, trend.cols() / courses, courses);
  }

  /// The squares of each factor's loadings, summed with a weight for each channel.
  Vector powers(const Vector &weights) const { return loadings.cwiseAbs2().transpose() * weights; }

  void drop(Eigen::Index factor);
  void keepOnly(std::span<const Eigen::Index> factors);

  /// Writes all but the trend. A factor that is no longer here gets loadings of zero.
  void storeIn(Parameters &values) const;

  /// As [columns, rows].
  Eigen::Map<const Matrix> givenAs(cassmc_start_rule rule) const;

  /// The number of factors and the trend's bins must be those that were saved.
  void transfer(StateTransfer &state);

  std::vector<ComponentSlots> components;
  const Slot *meanSlot, *dispersionSlot; ///< Null if the model lacks them.
  const Slot *weightSlot;                ///< The same.
  std::vector<Factor> origins;
  Eigen::Index courses;
  /// What Newton steps leave as it is, or others change: the areas, the priors of the weights, and
  /// the conditions' trials.
  std::vector<std::pair<const Slot *, Array>> given;
  Matrix reach; ///< Channels x components: 1 or 0.

  Vector mean, dispersion;        ///< For each channel.
  Matrix loadings, spreads;       ///< Channels x factors.
  Matrix weights;                 ///< Regressors x channels.
  Matrix drives, drivePrecisions; ///< Their regressors x factors.
  Vector lengthscales, floors;
  Vector odds; ///< They are 0 without conditions.
  /// Factors x (courses x bins): the trend and any conditions' departures from it, and the prior's
  /// precision times it. They have no bins without one.
  Matrix trend, trendPull;
  /// The share of its step that a lengthscale takes, and the last such step.
  Vector paces, lastSteps;
};

} // namespace cassmc::runtime::newton
