#include "compiler/Pipelines/Pipelines.h"

#include "compiler/Autodiff/Sweep.h"
#include "compiler/Passes.h"
#include "compiler/Target/CUDA/DeviceCode.h"

#include "mlir/Conversion/ArithToLLVM/ArithToLLVM.h"
#include "mlir/Conversion/ControlFlowToLLVM/ControlFlowToLLVM.h"
#include "mlir/Conversion/ConvertToLLVM/ToLLVMPass.h"
#include "mlir/Conversion/GPUToNVVM/GPUToNVVMPass.h"
#include "mlir/Conversion/MathToLLVM/MathToLLVM.h"
#include "mlir/Conversion/ReconcileUnrealizedCasts/ReconcileUnrealizedCasts.h"
#include "mlir/Conversion/SCFToControlFlow/SCFToControlFlow.h"
#include "mlir/Conversion/UBToLLVM/UBToLLVM.h"
#include "mlir/Conversion/VectorToLLVM/ConvertVectorToLLVM.h"
#include "mlir/Target/LLVMIR/Dialect/Builtin/BuiltinToLLVMIRTranslation.h"
#include "mlir/Target/LLVMIR/Dialect/GPU/GPUToLLVMIRTranslation.h"
#include "mlir/Target/LLVMIR/Dialect/LLVMIR/LLVMToLLVMIRTranslation.h"
#include "mlir/Target/LLVMIR/Dialect/NVVM/NVVMToLLVMIRTranslation.h"
#include "mlir/Transforms/Passes.h"

using namespace mlir;

namespace cassmc {

#define GEN_PASS_REGISTRATION
#include "compiler/Passes.h.inc"

static void addCleanUp(OpPassManager &functions) {
  // The second round removes what merging has left a scan with twice.
  functions.addPass(createCanonicalizerPass());
  functions.addPass(createCSEPass());
  functions.addPass(createCanonicalizerPass());
}

void addFilterPasses(OpPassManager &passes, bool reduce, bool decouple, bool explain) {
  OpPassManager &functions = passes.nest<func::FuncOp>();
  functions.addPass(createExpandPatches());
  functions.addPass(createExpandChannels());
  if (reduce)
    functions.addPass(createReduceToSubspace({decouple}));
  functions.addPass(createExpandLazy());
  functions.addPass(createExpandApproximations());
  functions.addPass(createExpandConditions());
  functions.addPass(createExpandLanes());
  addCleanUp(functions);
  functions.addPass(createFuseScans());
  functions.addPass(createCanonicalizerPass());
  functions.addPass(createSimplifyOperators({explain}));
  functions.addPass(createCSEPass());
}

void addAdjointPasses(OpPassManager &passes, bool explain) {
  OpPassManager &functions = passes.nest<func::FuncOp>();
  functions.addPass(createExpandMatern());
  functions.addPass(createLowerOperators({explain}));
  addCleanUp(functions);
  functions.addPass(createSegmentScans());
  functions.addPass(createHoistFromScans());
  addCleanUp(functions);
  functions.addPass(createDifferentiate());
  addCleanUp(functions);
}

void addFusionPasses(OpPassManager &passes, bool mixedPrecision, bool explain) {
  if (mixedPrecision)
    passes.addPass(createNarrowKernels());
  OpPassManager &functions = passes.nest<func::FuncOp>();
  functions.addPass(createFuseMaps());
  functions.addPass(createCSEPass());
  // From here on, fusing views would undo the transposes.
  functions.addPass(createSplitSums());
  functions.addPass(createAlignOperands());
  functions.addPass(createHoistFromScans());
  addCleanUp(functions);
  functions.addPass(createFuseAccumulations());
  addCleanUp(functions);
  functions.addPass(createCheckStructured());
  if (explain)
    functions.addPass(createReportCost());
}

// Each group of trials writes sums of its own for every bin, so smaller groups cost more memory
// traffic, and larger ones leave threads idle. A group of channels should stay in the cache.
void addBufferPasses(OpPassManager &passes) {
  passes.addNestedPass<func::FuncOp>(
      createConvertToLinalg({.trialsPerTask = 20, .channelsPerTask = 256}));
  passes.addPass(createPlanWorkspace());
}

void addCudaBufferPasses(OpPassManager &passes) {
  OpPassManager &functions = passes.nest<func::FuncOp>();
  functions.addPass(createThinScans());
  functions.addPass(createCanonicalizerPass());
  functions.addPass(createCSEPass());
  functions.addPass(createConvertToLinalg({.trialsPerTask = 4, .forGpu = true}));
  passes.addPass(createPlanWorkspace({cuda::sharedBytesOfEveryGpu}));
}

void addLlvmPasses(OpPassManager &passes) {
  OpPassManager &functions = passes.nest<LLVM::LLVMFuncOp>();
  functions.addPass(createCSEPass());
  functions.addPass(createSCFToControlFlowPass());
  functions.addPass(createConvertToLLVMPass());

  OpPassManager &kernels = passes.nest<gpu::GPUModuleOp>();
  kernels.addPass(createCSEPass());
  kernels.addPass(createSCFToControlFlowPass());
  kernels.addPass(createConvertGpuOpsToNVVMOps());
  kernels.addPass(createReconcileUnrealizedCastsPass());
}

void registerDialects(DialectRegistry &registry) {
  registry
      .insert<nd::NDDialect, linop::LinOpDialect, ssm::SSMDialect, arith::ArithDialect,
              func::FuncDialect, gpu::GPUDialect, linalg::LinalgDialect, LLVM::LLVMDialect,
              math::MathDialect, memref::MemRefDialect, scf::SCFDialect, vector::VectorDialect>();
  autodiff::registerRules(registry);
  arith::registerConvertArithToLLVMInterface(registry);
  cf::registerConvertControlFlowToLLVMInterface(registry);
  ub::registerConvertUBToLLVMInterface(registry);
  vector::registerConvertVectorToLLVMInterface(registry);
  registerConvertMathToLLVMInterface(registry);
  registerBuiltinDialectTranslation(registry);
  registerGPUDialectTranslation(registry);
  registerLLVMDialectTranslation(registry);
  registerNVVMDialectTranslation(registry);
}

void registerPassesAndPipelines() {
  registerCassmcPasses();
  registerCanonicalizerPass();
  registerCSEPass();
  using Pipeline = PassPipelineRegistration<>;
  Pipeline("cassmc-filter", "Filters to scans over operators",
           [](OpPassManager &passes) { addFilterPasses(passes, true, false, false); });
  Pipeline("cassmc-adjoint", "Operators to arrays, with gradients",
           [](OpPassManager &passes) { addAdjointPasses(passes, false); });
  Pipeline("cassmc-fuse", "Fusion, in double precision",
           [](OpPassManager &passes) { addFusionPasses(passes, false, false); });
  Pipeline("cassmc-buffers", "Arrays to loop nests over a workspace, for a CPU", addBufferPasses);
  Pipeline("cassmc-cuda-buffers", "The same for a GPU", addCudaBufferPasses);
  Pipeline("cassmc-llvm", "Generated kernels to the LLVM dialect", addLlvmPasses);
}

} // namespace cassmc
