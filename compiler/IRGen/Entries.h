// The families of entries. Each adds those that the model has a use for.
#pragma once

#include "compiler/IRGen/IRGen.h"

namespace cassmc::irgen {

/// The loss, gradient, filter and smoother for each pattern of gaps, and what goes with them.
void addFilterEntries(mlir::ModuleOp module, const frontend::Model &model, Options options);

/// The same for counts.
void addPoissonEntries(mlir::ModuleOp module, const frontend::Model &model, Options options);

void addSimulationEntries(mlir::ModuleOp module, const frontend::Model &model);
void addSmoothingEntry(mlir::ModuleOp module);

/// The arithmetic of the optimisers.
void addVectorEntries(mlir::ModuleOp module);
void addCovarianceEntries(mlir::ModuleOp module);

} // namespace cassmc::irgen
