// One bin of a filter whose states are coupled: the lazy filter, the filter in the closed subspace,
// and ssm.condition. docs/method.md derives the equations.
//
// Each half takes its state and returns the next, and knows nothing of the loop around it. The
// covariance does not depend on the data, so all trials share that half.
#pragma once

#include "compiler/Transforms/Filters/Dynamics.h"

namespace cassmc::filtering {

/// A bin sees J x + N(0, I) of the state x, in q numbers.
struct Measurement {
  Operator projection; ///< J: [q] x [state]
  Operator cross;      ///< P- J': [state] x [q]
  /// If given, 0 for what is missing and else 1: a scalar for the whole bin, or [q].
  mlir::Value seen = {};
};

///     G = J P- J' + I        W G W' = I        U = P- J' W'        D = D- + U U'
struct CovarianceStep {
  Downdate downdate;   ///< D, not yet truncated.
  Operator projection; ///< J
  Operator whitening;  ///< W: [q] x [q], with a zero column for what is missing.
  Operator gain;       ///< U: [state] x [q]
  mlir::Value logdet;  ///< Of G.
  /// tr(G^-1) - q + log det G: twice the part of the divergence that the data do not affect.
  mlir::Value divergence;
};

/// `measure` is given the predicted downdate D-.
CovarianceStep stepCovariance(const Dynamics &dynamics, Bin &bin, const Downdate &before,
                              llvm::function_ref<Measurement(const Downdate &)> measure);

///     e = W (z - J m-)        m = m- + U e
struct MeanStep {
  mlir::Value means;        ///< m: [B, state]
  mlir::Value innovations;  ///< e: [B, q]
  mlir::Value surplus = {}; ///< See `takeSurplus`: [B, state], or null.
};

/// `innovate` takes the predicted means m- to e.
MeanStep stepMeans(const Dynamics &dynamics, Bin &bin, mlir::Value before, Operator gain,
                   llvm::function_ref<mlir::Value(mlir::Value)> innovate);

/// Whether actions along the loadings may drop a column that the others imply, in a loss.
bool mayDropLoadings(const System &system);

/// What the data say of the state beyond the actions, H' precision r - J' S' r, is then 0. Its
/// derivative is not, since a change of that column would see more. This gives the means that the
/// next bin starts from, which take it in.
mlir::Value takeSurplus(const Dynamics &dynamics, Bin &bin, const Downdate &after, MeanStep &step,
                        mlir::Value surplus);

/// Twice the rest of the divergence, |e|^2 - |W' e|^2, as terms to be summed.
mlir::Value meanDivergence(Operator whitening, mlir::Value innovations);

} // namespace cassmc::filtering
