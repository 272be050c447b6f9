// What a filter keeps of each bin, and the backward pass over it. docs/method.md has the equations.
#pragma once

#include "compiler/Transforms/Filters/DiffuseStart.h"
#include "compiler/Transforms/Filters/FieldStep.h"

#include <functional>

namespace cassmc::filtering {

/// A linear function of the state, in every bin.
struct View {
  mlir::Value means;     ///< [T, B, v]
  mlir::Value explained; ///< Of its prior covariance: [T, v, v], or only the diagonals.
  /// R: its filtered covariance with the state, as it acts on the smoother's message.
  std::function<Operator(Bin &)> cross;
  /// The same, if `means` are of another function.
  std::function<Operator(Bin &)> crossOfMeans = {};
  /// Those two functions themselves, which only a diffuse start needs.
  Operator readout = {}, readoutOfMeans = {};
};

/// A filter records everything, and what no result depends on is removed later.
class Smoother {
public:
  /// A message lives in a basis of its own: `overlap`, O, is its inner product with that of the
  /// state, and `metric` that with itself.
  /// With `bases`, a field's state is its coefficients along that basis, the covariance times the
  /// actions.
  Smoother(const Dynamics &dynamics, Operator overlap, Operator metric,
           llvm::ArrayRef<Operator> bases = {});

  /// `direction` is V, along which the whitened innovation adds to the message.
  void recordCovariance(ScanBuilder &scan, const CovarianceStep &step, Operator direction);
  void recordMeans(ScanBuilder &scan, const MeanStep &step);

  /// `toChannels` takes the signal's view, filtered or smoothed, to its marginals.
  Results finish(mlir::Value loss, const View &signal, bool smooths,
                 llvm::function_ref<Marginals(const View &)> toChannels) const;

private:
  struct StateRecord {
    const Process *process;
    Operator probe, priorCross; ///< Of the whole state, and its prior covariance with a message.
    mlir::Value means, explained, crosses;
  };

  void smoothCovariances(llvm::MutableArrayRef<View> views) const;
  void smoothMeans(llvm::MutableArrayRef<View> views, mlir::Value ofSeries) const;
  /// With what a diffuse start adds.
  View corrected(View view, const DiffuseStart &start, bool smoothed) const;

  Builder &b;
  const Dynamics &dynamics;
  Operator overlap, metric;
  // Stacks over the bins.
  mlir::Value innovations, surpluses, directions, gains, overlapGains;
  llvm::SmallVector<StateRecord> states;
};

} // namespace cassmc::filtering
