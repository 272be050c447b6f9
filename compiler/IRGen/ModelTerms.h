// A whole model as values of one entry.
#pragma once

#include "compiler/IRGen/Components.h"
#include "dialects/SSM/SSM.h"

namespace cassmc::irgen {

struct Policy {
  ssm::Policy kind;
  Operator actions;
};

/// What an entry is told of its trials. Each adds inputs, if the model has a use for them.
struct Told {
  bool ofEach = false; ///< Their regressors and conditions.
  bool doubts = false; ///< How much of their conditions' courses is unknown. Otherwise nothing is.
};
inline constexpr Told toldAll{true, true};

/// What is known of the signal beforehand: `course` [T, (B), r] times `weights` [r, n].
struct Shift {
  mlir::Value course, weights;
  std::optional<size_t> component; ///< Whose latents it moves.
};

/// What the entry does not use is removed later.
class ModelTerms {
public:
  /// Without `steps` [T], nothing that depends on time may be used.
  explicit ModelTerms(ModelEntry &entry, mlir::Value steps = {}, Told told = {});

  /// Actions that lose nothing.
  Policy exactPolicy() const;

  /// Columns that span the posterior means about the prior mean.
  Operator basis() const;

  /// Of each component. A field whose actions span the channels has none.
  llvm::SmallVector<Operator> probes() const;

  /// Adds the prior mean to `signal` [B, T, n], with each component's part as often as `shares`
  /// say.
  mlir::Value withMean(mlir::Value signal, mlir::Value shares = {}) const;

  /// Null unless they are among `latents`.
  const Latents *latentsOf(size_t component) const;

  /// [n]: what a bin tells of a channel's signal, with all but the latents as noise. For counts it
  /// is 1.
  mlir::Value information() const;

  /// A condition's course is unknown after the last bin that training saw. These are the variance
  /// [T, k] that it then adds to some latents, and a draw [T, B, k] of that.
  mlir::Value varianceBeyond(const Latents &own) const;
  mlir::Value drawBeyond(const Latents &own) const;

  mlir::Value mean;
  Operator noise;       ///< Null for counts.
  Operator noiseFactor; ///< L with L L' the noise.
  std::vector<std::unique_ptr<ComponentTerms>> components;
  Policy policy;
  /// Of each component that has them, if something moves them or the model is of counts.
  llvm::SmallVector<Latents, 2> latents;
  llvm::SmallVector<Shift> shifts;
  mlir::Value regressors;  ///< [B, T, R], or null.
  mlir::Value memberships; ///< [B, C], or null.
  mlir::Value penalty;     ///< Minus the log prior of the parameters, or null.
  mlir::Value oddsPenalty; ///< Its terms in the conditions' odds.
  /// Of the Gaussian priors that touch the penalty from above: [n, k] for uncertain loadings.
  llvm::SmallVector<mlir::Value> loadingPrecisions;
  double meanPrecision;

  /// [T, C, k]: the trend, and each condition's departure from it.
  mlir::Value courses(const Latents &own) const;

private:
  void buildNoise();
  Policy buildPolicy() const;
  Operator allLoadings() const;
  Operator weighted(Operator loadings) const;
  Operator fixedActions() const;
  void buildLatents(llvm::ArrayRef<Latents> shares);
  Latents shareVariance(const frontend::Component &component);
  mlir::Value priorMean(Latents &own);
  mlir::Value trialsInBins() const;
  mlir::Value weightsOf(const std::string &owner);
  void addPenalty(mlir::Value term);
  void penalizeMeans();
  void penalizeLoadings(const Latents &own);

  Told told;
  mlir::Value steps;
  ModelEntry &entry;
  Builder &b;
  const frontend::Model &model;
};

} // namespace cassmc::irgen
