// States of which nothing is known in the first bin. docs/method.md has the equations.
#pragma once

#include "compiler/Transforms/Filters/Dynamics.h"

namespace cassmc::filtering {

/// The filter runs as if those d states were known to start at their mean. It is linear, so further
/// series without data tell how it would respond to each, and a regression of its innovations on
/// those responses takes out what that assumed. No variance is ever large, so nothing cancels.
class DiffuseStart {
public:
  /// [d] x [state], or null if no state is diffuse.
  static Operator statesOf(const Dynamics &dynamics);

  /// Stacks over the bins, of the filter that ran.
  struct Record {
    mlir::Value innovations; ///< e: [T, B, q]
    mlir::Value gains;       ///< U: [T, state, q]
    mlir::Value directions;  ///< V: [T, state, q]
    mlir::Value surpluses;   ///< Null, or as in `MeanStep`: [T, B, state]
  };
  DiffuseStart(const Dynamics &dynamics, Operator states, Operator overlap, const Record &record);

  /// What the loss lacks.
  mlir::Value addedLoss() const;

  /// Corrects the means [T, B, v] of a function of the state, which has `responses` [T, d, v].
  mlir::Value means(mlir::Value means, mlir::Value responses, bool smoothed) const;
  /// The same for what is explained of its covariance [T, v, v], or of its variances [T, v].
  mlir::Value explained(mlir::Value explained, mlir::Value responses, bool smoothed) const;

  mlir::Value responses;   ///< R, of the filtered state: [T, d, state]
  mlir::Value innovations; ///< E: [T, d, q]

private:
  /// W with W S W' = I. What no data have shown gets a huge variance, and keeps its mean.
  mlir::Value rootOf(mlir::Value matrix) const;
  /// W R: [T, d, v]
  mlir::Value whitened(mlir::Value ofView, bool smoothed) const;

  Builder &b;
  mlir::Value information, slopes;          ///< S: [d, d], and s: [B, d]
  mlir::Value rootsSoFar, whiteSlopesSoFar; ///< W and W s, of the bins up to each.
};

} // namespace cassmc::filtering
