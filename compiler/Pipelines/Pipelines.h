// The passes in order. Each pipeline ends at a stage that `cassmc --emit` can print.
#pragma once

#include "mlir/Pass/PassManager.h"

namespace cassmc {

/// To `linop`: filters become scans over operators.
void addFilterPasses(mlir::OpPassManager &passes, bool reduce, bool decouple, bool explain);

/// To `adjoint`: operators become arrays, and gradients are added.
void addAdjointPasses(mlir::OpPassManager &passes, bool explain);

/// To `fused`: the last stage that is the same for every target.
void addFusionPasses(mlir::OpPassManager &passes, bool mixedPrecision, bool explain);

/// To `linalg`: loop nests over buffers in a workspace, with tasks that suit a CPU.
void addBufferPasses(mlir::OpPassManager &passes);

/// The same with tasks that suit a block of GPU threads.
void addCudaBufferPasses(mlir::OpPassManager &passes);

/// To the LLVM dialect, from the kernels that a target has generated.
void addLlvmPasses(mlir::OpPassManager &passes);

/// Every dialect and extension that the passes need.
void registerDialects(mlir::DialectRegistry &registry);

/// Makes every pass and pipeline available by name.
void registerPassesAndPipelines();

} // namespace cassmc
