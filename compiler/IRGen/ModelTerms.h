// A whole model as values of one entry.
#pragma once

#include "compiler/IRGen/Components.h"
#include "dialects/SSM/SSM.h"

namespace cassmc::irgen {

struct Policy {
  ssm::Policy kind;
  Operator actions;
};

/// Making one adds every parameter to the entry. What the entry does not use is removed later.
class ModelTerms {
public:
  /// Without `steps` [T], nothing that depends on time may be used.
  explicit ModelTerms(ModelEntry &entry, mlir::Value steps = {});

  /// Actions that lose nothing.
  Policy exactPolicy() const;

  /// Columns that span the posterior means about the prior mean.
  Operator basis() const;

  /// Adds the prior mean to `signal` [B, T, n].
  mlir::Value withMean(mlir::Value signal) const;

  mlir::Value mean;
  Operator noise;
  Operator noiseFactor; ///< L with L L' the noise.
  std::vector<std::unique_ptr<ComponentTerms>> components;
  Policy policy;
  mlir::Value shift;   ///< [T, n], or null without a trend.
  mlir::Value penalty; ///< Null without a trend.

private:
  void buildNoise();
  Policy buildPolicy() const;
  Operator allLoadings() const;
  Operator fixedActions() const;
  void buildTrend(mlir::Value steps);

  ModelEntry &entry;
  Builder &b;
  const frontend::Model &model;
};

/// Whether the actions can reach any direction of a field, so that its arrays are n x n.
bool spansChannels(const frontend::Model &model);

} // namespace cassmc::irgen
