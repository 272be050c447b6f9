// What the lazy filter and the filter in the closed subspace have in common.
#pragma once

#include "dialects/LinOp/Operator.h"
#include "dialects/SSM/Scan.h"

namespace cassmc::filtering {

using linop::Operator;
using ssm::Bin, ssm::ScanBuilder;
using Direction = ScanBuilder::Direction;

/// An ssm.stationary or an ssm.recurrence.
struct Process {
  Process(Builder &b, mlir::Value value);

  /// The transition over `step`, built at the insertion point.
  Operator transition(mlir::Value step) const;

  /// The prior variances of what `probe` asks.
  mlir::Value probedPrior() const {
    return ((probe * prior).stored() * probe.transposed()).stored().diag();
  }

  /// Whether its state grows with the channels.
  bool isField() const { return !nd::isStatic(prior.rows()); }

  /// Whether it is a field whose channels are independent.
  bool isOwn() const { return isField() && linop::isDiagonal(prior.operand(1)); }

  /// [n], if each channel has its own, and else null.
  mlir::Value ownLengthscales() const;

  /// As many times as ssm.marginals takes it.
  Operator shared(Operator linear) const;

  mlir::Value value;
  ssm::RecurrenceOp recurrence;
  /// The part of the prior covariance that never changes. A recurrence has none, so it is zero.
  Operator prior;
  Operator readout;
  Operator probe; ///< What ssm.states asks of its state, or null.
  /// If set, `transition` is only for the channels that have these `ownLengthscales`.
  mlir::Value pickedLengthscales;
  mlir::Value share; ///< A scalar, or null for 1.
};

/// The transitions [..., p, p, L] over some steps, of Matern processes with these lengthscales [L].
/// A lengthscale of 0 is padding.
mlir::Value transitionsOfLanes(Builder &b, mlir::Value steps, mlir::Value lengthscales,
                               int64_t states);

/// Independent processes over the same bins.
struct Processes {
  Processes(Builder &b, mlir::ValueRange values, mlir::Value steps);

  template <typename Function>
  llvm::SmallVector<Operator> forEachProcess(Function function) const {
    return llvm::map_to_vector(processes,
                               [&](const Process &p) -> Operator { return function(p); });
  }

  bool havePerChannelTimes() const;
  bool hasRecurrence() const;

  Builder &b;
  llvm::SmallVector<Process, 2> processes;
  mlir::Value steps;
};

/// The operands of an ssm.filter.
struct System : Processes {
  System(Builder &b, ssm::FilterOp op);

  /// The covariance that the stationary processes give the noise-free signal.
  Operator signalPrior() const;

  /// Some operator of each process, `shared`.
  llvm::SmallVector<Operator> shared(llvm::ArrayRef<Operator> linears) const;

  /// The sum of the shifts, after `map` has taken each one's weights from [r, n] to [r, m]. It is
  /// [T, m] or [T, B, m], or null if there are none.
  mlir::Value shift(llvm::function_ref<mlir::Value(mlir::Value)> map = nullptr) const;

  /// The data less `offset` and the shifts, as [T, B, n] in double precision.
  mlir::Value centredData() const;

  bool isSmoothed() const;

  mutable ssm::FilterOp op;
  Operator observed, noise;
};

/// The noise and actions of a bin, once the missing channels are dropped.
struct Observation {
  /// Only the entropy policy reads `predicted`, the covariance of the signal before the update.
  Observation(const System &system, Operator mask, Operator predicted = {});

  /// The inverse of the noise, with zeros for the missing channels.
  Operator precision;
  /// The loss depends on the span of the actions alone, so they are made orthonormal: the noise
  /// of their projections is then the identity, and an action with nothing left to see is zero
  /// and adds nothing.
  Operator actions;
  /// log det (2 pi noise).
  mlir::Value normalizer;
};

struct Marginals {
  mlir::Value mean, variance;
};

/// prior[...] - explained[t, ...]: what is left of a variance or covariance in every bin.
mlir::Value remainingVariance(Builder &b, mlir::Value prior, mlir::Value explained);

struct Estimates {
  Marginals signal;
  llvm::SmallDenseMap<mlir::Value, Marginals> states; ///< Of each process that has a probe.
};

struct Results {
  mlir::Value loss;
  Estimates filtered, smoothed;
};

/// Replaces an op that gives a filter's posterior and the ops that read it, and names the method on
/// its function.
void replaceFilter(mlir::Operation *op, const Results &results, llvm::StringRef method);

} // namespace cassmc::filtering
