// A stationary process of variance 1 in time, in state-space form.
#pragma once

#include "compiler/IRGen/ModelEntry.h"
#include "dialects/SSM/SSM.h"

namespace cassmc::irgen {

class TimePrior {
public:
  /// Factors are copies of one process, each with parameters of its own. A field has no such axis.
  TimePrior(ModelEntry &entry, const frontend::Component &component);

  int64_t states() const { return time.states(); }

  /// [states, states], the same for every copy.
  mlir::Value covariance() const;

  /// [steps..., copies..., states, states]
  mlir::Value transitions(mlir::Value steps) const;

  /// The same with one lengthscale, in place of one for each channel.
  TimePrior typical() const;

  /// Filters and smoothers of `values` [T, series..., lanes...] under `weights` [T, lanes...]. The
  /// last axis runs over the copies.
  ssm::LanesOp lanes(mlir::Value steps, mlir::Value values, mlir::Value weights) const;

  /// The paths [T, ..., copies] that whitened innovations [T, ..., copies, states] lead to.
  mlir::Value unroll(mlir::Value innovations, mlir::Value steps) const;

private:
  ModelEntry &entry;
  const frontend::Time &time;
  nd::Shape copies;
  mlir::Value lengthscale, period, smoothness; ///< Null where the kernel has none.
};

/// The power of a Matérn process of lengthscale 1 at an angular frequency.
Expr maternPower(int64_t states, Expr frequency);

} // namespace cassmc::irgen
