// Single missing entries in the closed subspace. docs/method.md derives the equations.
#pragma once

#include "compiler/Transforms/Filters/Filtering.h"

namespace cassmc::filtering {

/// A filter takes each bin as if it were complete, and this corrects that. Its work grows with the
/// G channels that have gaps, and not with the others.
class Gaps {
public:
  /// `covariance` is that of the signal with the actions S: [n] x [q]
  Gaps(const System &system, Operator actions, Operator covariance);

  /// Of an array [..., n], the entries [..., G] of the channels that have gaps.
  mlir::Value at(mlir::Value array) const;

  /// What a bin's observed entries say: `values` [T, B, q] are `probes` [T, q, q] times the signal
  /// in a complete bin's projections, plus white noise.
  struct Sight {
    mlir::Value values, probes;
  };
  Sight sight(mlir::Value projections) const;

  /// The projections [T, B, q] with each missing entry estimated from the rest of its bin.
  mlir::Value filled(mlir::Value projections) const;
  /// The share of the actions' weight that each bin has: [T]
  mlir::Value coverage() const;

  /// `loss` less the terms of the missing entries, from the filtered means [T, B, G] and the
  /// variances [T, G] that are explained there.
  mlir::Value withoutMissing(mlir::Value loss, mlir::Value means, mlir::Value explained) const;

  /// Adds to variances [T, n] for the error that a missing entry shares with the sums that lack it.
  mlir::Value widened(mlir::Value variances) const;

private:
  /// The sums over each bin's missing entries of the rows of `weights` [q, G]: [T, q]
  mlir::Value overMissing(mlir::Value weights) const;
  /// The projections of the observed entries alone.
  mlir::Value ofObserved(mlir::Value projections) const;
  /// Of the projections' signal, with noise of the variance `ridge`.
  Operator whitening(mlir::Value ridge) const;
  /// From projections that `root` whitens, to the channels that have gaps: [q, G]
  mlir::Value regression(Operator root) const;

  /// The signal is a `prediction` [q, G] from its projections, plus independent `remainders` of
  /// these variances [n].
  struct Split {
    mlir::Value prediction, remainders;
  };
  Split split() const;

  Builder &b;
  const System &system;
  Operator actions, covariance;
  mlir::Value missing, noises;
  mlir::Value weights;   ///< The rows of S, as [q, G].
  mlir::Value projected; ///< S' covariance
  mlir::Value expected;  ///< What the prior expects of the data, which are 0 there: [T, (B), G]
};

} // namespace cassmc::filtering
