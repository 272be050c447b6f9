// A whole model as values of one entry.
#pragma once

#include "compiler/IRGen/Components.h"
#include "dialects/SSM/SSM.h"

namespace cassmc::irgen {

struct Policy {
  ssm::Policy kind;
  Operator actions;
};

/// What the entry does not use is removed later.
class ModelTerms {
public:
  /// Without `steps` [T], nothing that depends on time may be used.
  explicit ModelTerms(ModelEntry &entry, mlir::Value steps = {});

  /// Actions that lose nothing.
  Policy exactPolicy() const;

  /// Columns that span the posterior means about the prior mean.
  Operator basis() const;

  /// Of each component. A field whose actions span the channels has none.
  llvm::SmallVector<Operator> probes() const;

  /// Adds the prior mean to `signal` [B, T, n], with each component's trend as often as `shares`
  /// say.
  mlir::Value withMean(mlir::Value signal, mlir::Value shares = {}) const;

  mlir::Value mean;
  Operator noise;       ///< Null for counts.
  Operator noiseFactor; ///< L with L L' the noise.
  std::vector<std::unique_ptr<ComponentTerms>> components;
  Policy policy;
  /// Of each component that has them, if there is a trend or the model is of counts.
  llvm::SmallVector<Latents, 2> latents;
  llvm::SmallVector<mlir::Value> trends; ///< [T, k] for each of `latents`, or none.
  mlir::Value shift;                     ///< What the trends add, [T, n], or null.
  mlir::Value penalty;                   ///< Minus the log prior of the parameters, or null.
  /// Of the Gaussian priors that touch the penalty from above: [n, k] for uncertain loadings.
  llvm::SmallVector<mlir::Value> loadingPrecisions;
  static constexpr double meanPrecision = 1.0 / 9;

private:
  void buildNoise();
  Policy buildPolicy() const;
  Operator allLoadings() const;
  Operator weighted(Operator loadings) const;
  Operator fixedActions() const;
  void addTrend(const frontend::Component &component, const Latents &own, mlir::Value steps);
  void addPenalty(mlir::Value term);
  void penalizeMeans();
  void penalizeLoadings(const Latents &own);

  llvm::SmallVector<size_t> owners; ///< Which component each of `latents` is.
  ModelEntry &entry;
  Builder &b;
  const frontend::Model &model;
};

} // namespace cassmc::irgen
