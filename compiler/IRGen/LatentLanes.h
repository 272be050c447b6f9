// The latents of all components side by side, each of them a lane in every trial.
#pragma once

#include "compiler/IRGen/ModelTerms.h"

namespace cassmc::irgen {

class LatentLanes {
public:
  LatentLanes(Builder &b, const ModelTerms &terms, mlir::Value steps);

  /// One array of each component, put together along `axis`.
  mlir::Value join(size_t axis, llvm::function_ref<mlir::Value(size_t)> ofComponent) const;

  /// The reverse: one component's part.
  mlir::Value part(size_t component, mlir::Value all, size_t axis) const {
    return parts.part(component).apply(all, axis);
  }

  /// The prior of mean 0, times a site exp(information f - precision f^2 / 2) for every latent in
  /// every bin. All arrays are [T, ..., k]. `by` is the prior's standard deviation, or null for 1,
  /// and has some of the last axes.
  struct Smoothed {
    mlir::Value means, variances;
    mlir::Value logVolumes; ///< [k]: log det(I + precision prior), summed over the rest.
    /// Minus the log of what the sites integrate to, but for terms that the prior does not enter.
    mlir::Value surprise;
  };
  Smoothed smooth(mlir::Value information, mlir::Value precision, mlir::Value by = {}) const;

  /// Of `values` [T, series..., k] that see the latents with a `precision` [T, k], but for the
  /// terms in that alone: [series...]
  mlir::Value logDensity(mlir::Value values, mlir::Value precision, mlir::Value by) const;

  /// A site is an observation of information / precision, so it needs a precision.
  static constexpr double leastPrecision = 1e-12;

  int64_t count() const { return parts.shape().front(); }

  mlir::Value loadings, loadingVariances; ///< [k, n]
  mlir::Value remainder;                  ///< [n]: the variance that the latents leave out.
  mlir::Value mean;                       ///< Under the prior: [T, (B), k]
  mlir::Value between, deviation;         ///< [k], as `Latents` has them.

private:
  Builder &b;
  const ModelTerms &terms;
  mlir::Value steps;
  linop::DirectSum parts;
};

} // namespace cassmc::irgen
