// The families of entries. Each adds those that the model has a use for.
#pragma once

#include "compiler/IRGen/Inference.h"

namespace cassmc::irgen {

/// The loss, gradient, filter and smoother for each pattern of gaps, and what goes with them.
void addFilterEntries(mlir::ModuleOp module, const frontend::Model &model, Options options);

/// Those of them that take local actions, for data without and with single missing entries.
void addPatchEntries(mlir::ModuleOp module, const frontend::Model &model, Job job, Options options);

/// Variances under more actions than the model has, which lie between its own and the exact ones.
void addVarianceBound(mlir::ModuleOp module, const frontend::Model &model);

/// What stands for the filter's entries in a model of counts.
void addSiteStep(mlir::ModuleOp module, const frontend::Model &model, Options options,
                 llvm::StringRef suffix = "");
void addSiteLoss(mlir::ModuleOp module, const frontend::Model &model, Options options);
void addSiteSmoother(mlir::ModuleOp module, const frontend::Model &model, Options options,
                     llvm::StringRef suffix = "");
void addSiteSample(mlir::ModuleOp module, const frontend::Model &model, Options options);
void addLikelihoodEntries(mlir::ModuleOp module, const frontend::Model &model);
void addNewtonEntries(mlir::ModuleOp module, const frontend::Model &model, Options options);

void addWeightEntry(mlir::ModuleOp module, const frontend::Model &model, Options options,
                    llvm::StringRef suffix = "");

/// Minus the log prior of the parameters, with what integrating out the conditions' courses adds.
struct Penalty {
  explicit Penalty(ModelEntry &entry);

  mlir::Value steps; ///< An input, with conditions.
  ModelTerms terms;
  mlir::Value loss;
};

void addCourseEntries(mlir::ModuleOp module, const frontend::Model &model,
                      llvm::StringRef suffix = "");
void addConditionEntries(mlir::ModuleOp module, const frontend::Model &model);
void addVolumeEntry(mlir::ModuleOp module, const frontend::Model &model, llvm::StringRef suffix);
void addInputEntry(mlir::ModuleOp module, const frontend::Model &model);

void addSimulationEntries(mlir::ModuleOp module, const frontend::Model &model);
void addSmoothingEntry(mlir::ModuleOp module);

void addSurveyEntries(mlir::ModuleOp module);

/// The arithmetic of the optimisers.
void addVectorEntries(mlir::ModuleOp module);
/// Those that the bounds and priors of its parameters need.
void addKnowledgeEntries(mlir::ModuleOp module, const frontend::Model &model);
void addCovarianceEntries(mlir::ModuleOp module);

} // namespace cassmc::irgen
