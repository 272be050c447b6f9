// All that a filter in the closed subspace needs of the data, and the loss in those terms.
#pragma once

#include "compiler/Transforms/Filters/Filtering.h"

namespace cassmc::filtering {

/// S' K S, from the actions S and the basis K S.
Operator projectedKernel(Operator actions, Operator basis);

/// With r the centred data, S the actions and Phi the basis in which the signal is Phi f.
class ProjectedData {
public:
  ProjectedData(const System &system, const Observation &observation, Operator basis);

  /// The misfit |r - Phi f|^2 without its |r|^2, as terms to be summed. `balanced` is `balance` f,
  /// and `coefficients` is f, without written states in any orthonormal coordinates.
  mlir::Value misfit(Bin &bin, mlir::Value balanced, mlir::Value coefficients) const;

  /// Phi' precision r: [B, f]
  mlir::Value correlations(Bin &bin) const;

  /// `sharedTerms` [T] are every trial's, and `trialTerms` are summed over the bins already.
  mlir::Value loss(mlir::Value sharedTerms, mlir::Value trialTerms) const;

  mlir::Value seenBins;
  mlir::Value projections; ///< S' r: [T, B, q]
  Operator basisGram;      ///< Psi = Phi' precision Phi
  Operator balance;        ///< L', where L L' = Psi + diag(ridges)

private:
  void readOnce(Operator balancedBasis);
  void subtractShifts(Operator balancedBasis);
  ssm::ProjectOp project(mlir::Value columns, mlir::Value weights = {},
                         mlir::Value block = {}) const;

  Builder &b;
  const System &system;
  const Observation &observation;
  mlir::Value ridges;
  mlir::Value overlaps; ///< L^-1 Phi' precision r: [T, B, f]
  mlir::Value squares;  ///< r' precision r: [B, T]
};

} // namespace cassmc::filtering
