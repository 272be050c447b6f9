// The time kernels besides Matérn's, in state-space form. Each has the identity for its stationary
// covariance, and its value as its first state.
#pragma once

#include "dialects/ND/Builders.h"

namespace cassmc::irgen {

// From [steps...] and parameters [copies...], each gives [steps..., copies..., states, states].

mlir::Value whiteTransitions(Builder &b, mlir::Value steps, nd::ShapeRef copies);
mlir::Value rbfTransitions(Builder &b, mlir::Value steps, mlir::Value lengthscale, int64_t states);
mlir::Value cosineTransitions(Builder &b, mlir::Value steps, mlir::Value period);
mlir::Value periodicTransitions(Builder &b, mlir::Value steps, mlir::Value period,
                                mlir::Value smoothness, int64_t harmonics);

/// The Kronecker product of the last two axes, which is the form of the product of two kernels.
mlir::Value productOfStates(Builder &b, mlir::Value first, mlir::Value second);

} // namespace cassmc::irgen
