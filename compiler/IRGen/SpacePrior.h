// The covariance of a field across the channels.
#pragma once

#include "compiler/IRGen/TimePrior.h"

namespace cassmc::irgen {

/// How a kernel matrix without structure is given a square root.
enum class Root { Exact, Features };

/// Whether a component's covariance is such a matrix.
bool hasFullKernel(const frontend::Component &component);

class SpacePrior {
public:
  SpacePrior(ModelEntry &entry, const frontend::Component &field);

  Operator covariance() const { return congruence(scale, correlation); }

  /// A draw [T, B, n] of the field.
  mlir::Value draw(const TimePrior &time, mlir::Value steps, Root root) const;

private:
  void placeChannels();
  mlir::Value sharedByLabel(mlir::Value own, mlir::Value label) const;
  void induce(mlir::Value points);
  mlir::Value randomFeatures() const;

  ModelEntry &entry;
  Builder &b;
  const frontend::Space &space;
  std::string prefix;
  Operator scale, correlation;

  linop::Profile profile = linop::Profile::Rbf;
  int64_t twiceSmoothness = 0; ///< 2 nu of a Matern kernel.
  mlir::Value positions;       ///< Centred, and in the units of the profile.

  /// Where the correlation is diag(remainder) + U U', with or without U.
  mlir::Value remainder;
  Operator induced;
};

} // namespace cassmc::irgen
