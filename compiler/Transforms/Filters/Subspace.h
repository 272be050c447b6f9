// The subspace that steady actions S keep closed. docs/method.md derives the equations.
#pragma once

#include "compiler/Transforms/Filters/FieldStep.h"

namespace cassmc::filtering {

/// Its operators, for one process or for all side by side.
struct Subspace {
  /// `basis` is K S at the channels that are estimated, and `projected` is S' K S.
  static Subspace ofField(const Process &field, const Dynamics &dynamics, Operator basis,
                          Operator projected);

  /// `basis` is the process's loadings at those channels, and `projected` is S' times all of them.
  static Subspace ofFixedSize(const Process &process, Operator basis, Operator projected);

  /// Operators that take each part's signal to where it is wanted give the `readout`. There is no
  /// `basis`.
  static Subspace join(const Dynamics &dynamics, llvm::ArrayRef<Subspace> parts,
                       llvm::ArrayRef<Operator> readouts);

  /// What the actions see of the state, given the predicted downdate.
  Measurement measure(Operator explained, mlir::Value seen) const;

  /// R: the covariance of the readout with the state, as it acts on the smoother's message.
  Operator crossCovariance(Operator explained) const;

  Operator basis;      ///< Phi: from coefficients of the signal to the channels.
  Operator readout;    ///< From coefficients of the state to those of the signal.
  Operator prior;      ///< The prior covariance, from a message to coefficients.
  Operator probes;     ///< H' S, as messages.
  Operator overlap;    ///< The inner product of a message and a state.
  Operator projection; ///< J: from coefficients of the state to S' signal.
  Operator priorCross; ///< The prior's covariance with that.
};

/// What takes a process of fixed size to the channels.
Operator loadingsOf(const Process &process);

} // namespace cassmc::filtering
