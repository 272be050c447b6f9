include "mlir/Pass/PassBase.td"

class FunctionPass<string name> : Pass<name, "::mlir::func::FuncOp">;

def ReduceToSubspace : FunctionPass<"ssm-reduce-to-subspace"> {
  let summary = "Runs a filter in the subspace that its actions keep closed";
  let description = [{
    If the actions S never change and the model is a process in time crossed with a kernel K over
    the channels, every mean and downdate stays in the span of K S. The scans then work on
    coefficients, and never see the number of channels. The pass proves this from the operators
    that define the filter, and says in a remark that it did or what stood in the way.

    With `decouple`, the filter of a single field that is not truncated is split further, into
    `ssm.lanes` with a lane for each action. Where eigenvalues of S' K S are tied, that moves the loss
    by a few parts in 10^8.
  }];
  let options = [Option<"decouple", "decouple", "bool", "false", "Split the filter where it can be">];
}

def ExpandPatches : FunctionPass<"ssm-expand-patches"> {
  let summary = "Lowers ssm.localize and ssm.patch_loss to a parallel scan over patches";
  let description = [{
    A patch's actions keep a subspace closed, so its filter is of fixed size. For a single field
    and no `observed`, it is `ssm.lanes` with a lane for each action. Otherwise its states are coupled.
  }];
}

def ExpandChannels : FunctionPass<"ssm-expand-channels"> {
  let summary = "Runs a filter whose channels have time constants of their own as a lane for each";
  let description = [{
    The pass finds a transition that differs between the channels, and proves that the prior is
    block-diagonal over them plus factors. It then takes every channel singly in place of the filter's
    actions, unless those are exact. The work is linear in the channels, which go through `ssm.lanes` a
    tile at a time. The factors have a lane each, which also preconditions conjugate gradients.
  }];
}

def ExpandLazy : FunctionPass<"ssm-expand-lazy"> {
  let summary = "Lowers any filter to scans that keep its covariance as prior minus low rank";
}

def ExpandApproximations : FunctionPass<"ssm-expand-approximations"> {
  let summary = "Lowers ssm.approximate to maps of its region, and of that region's derivatives";
}

def ExpandConditions : FunctionPass<"ssm-expand-conditions"> {
  let summary = "Lowers ssm.condition to the scans of an exact filter and smoother";
}

def ExpandLanes : FunctionPass<"ssm-expand-lanes"> {
  let summary = "Lowers ssm.lanes to the scans of its filters and smoothers";
}

def ExpandMatern : FunctionPass<"ssm-expand-matern"> {
  let summary = "Writes out the matrices of Matern processes";
}

def SimplifyOperators : FunctionPass<"linop-simplify"> {
  let summary = "Uses the structure of operators to make them cheaper";
  let options = [Option<"explain", "explain", "bool", "false", "Name the rules that fired">];
}

def LowerOperators : FunctionPass<"linop-lower"> {
  let summary = "Turns the consumers of operators into maps and kernel products";
  let options = [Option<"explain", "explain", "bool", "false", "Name the rules that fired">];
}

def SegmentScans : FunctionPass<"ssm-segment-scans"> {
  let summary = "Cuts a restartable scan into segments, before it is differentiated";
  let description = [{
    A scan over T bins becomes one over T/L segments around one over L bins. Its adjoint then keeps
    T/L + L bins' worth of values rather than T, and runs the scan forwards once more.
  }];
}

def Differentiate : FunctionPass<"nd-differentiate"> {
  let summary = "Adds the gradient of a scalar result, in reverse mode";
  let description = [{
    Each argument with an `nd.gradient` attribute gets a result of that name. Afterwards
    `nd.detach` has done its work, and is removed.
  }];
}

def FuseMaps : FunctionPass<"nd-fuse-maps"> {
  let summary = "Inlines a map into its users where that repeats no work";
}

def FuseAccumulations : FunctionPass<"nd-fuse-accumulations"> {
  let summary = "Lets a sum start from the value that it would be added to";
}

def FuseScans : FunctionPass<"ssm-fuse-scans"> {
  let summary = "Merges a scan that carries nothing into the recurrence that it feeds, or is fed by";
  let description = [{
    Work on single bins can then be written beside a filter, and still run within its loop while the
    bin is in the cache. The pass comes before differentiation, so the adjoint is one loop too.
  }];
}

def HoistFromScans : FunctionPass<"ssm-hoist-from-scans"> {
  let summary = "Moves invariant ops, and small functions of the slices, in front of a scan";
}

def ThinScans : FunctionPass<"ssm-thin-scans"> {
  let summary = "Leaves only its recursion in a scan, and does the rest for all steps at once";
  let description = [{
    A CPU does all the work of a bin or trial together, so that its arrays stay in the cache. A GPU
    needs wide launches. So what a scan can know ahead goes before it, and what its state does not
    depend on goes after it, as do its running sums. That is done if no recursion is left, or one
    whose lanes each fit in a thread.
  }];
}

def SplitSums : FunctionPass<"nd-split-sums"> {
  let summary = "Takes a sum over several long axes in two stages, the first of them parallel";
}

def AlignOperands : FunctionPass<"nd-align-operands"> {
  let summary = "Transposes the operands that a product would read across their rows";
}

def NarrowKernels : Pass<"nd-narrow-kernels", "::mlir::ModuleOp"> {
  let summary = "Runs kernel products and passes over the data in single precision";
  let description = [{
    A function with the `nd.delicate` attribute also keeps a copy in double precision, whose name
    starts with `precise.`.
  }];
}

def CheckStructured : FunctionPass<"nd-check-structured"> {
  let summary = "Rejects an n x n array in a function without the `nd.dense` attribute";
}

def ReportCost : FunctionPass<"nd-report-cost"> {
  let summary = "States a function's arithmetic as a polynomial in its sizes, in a remark";
}

def ShardChannels : FunctionPass<"nd-shard-channels"> {
  let summary = "Lets several ranks run a function together, each on its own channels";
  let description = [{
    An array with the axis n holds a rank's own channels, and any other is the same on every rank.
    That stays true if each sum over n is also summed over the ranks. A kernel product gathers its
    operands, and the ranks share its work. They share the patches too, each of which may have any
    rank's channels. The pass comes after differentiation, so the adjoint
    needs no rules of its own. A function that mixes channels in any other way is left as it is,
    with the attribute `nd.unsharded`.
  }];
}

def ConvertToLinalg : FunctionPass<"convert-nd-to-linalg"> {
  let summary = "Turns arrays into buffers, maps into linalg ops and scans into loops";
  let description = [{
    The function then takes the sizes, its inputs, and buffers for its results.

    A scan whose trials, or else whose channels, are independent becomes a parallel loop over groups
    of them. Each group keeps its own sums over its members, which are added up afterwards in a fixed order.
    A scan over patches becomes L tasks that take turns at them.

    For a GPU, a scan of small independent lanes gets a task for each of them, and any other that
    fits in one block is a task. Those compute in buffers of their own. A long sum with few results
    runs as groups of its terms.
  }];
  let options = [
    Option<"trialsPerTask", "trials-per-task", "int64_t", "20",
           "How many independent trials go through a scan together">,
    Option<"channelsPerTask", "channels-per-task", "int64_t", "0",
           "The most independent channels that do, or 0 to keep them all together">,
    Option<"forGpu", "for-gpu", "bool", "false", "Make the tasks that suit a GPU">
  ];
  let dependentDialects = ["::mlir::linalg::LinalgDialect", "::mlir::memref::MemRefDialect",
                           "::mlir::scf::SCFDialect"];
}

def PlanWorkspace : Pass<"plan-workspace", "::mlir::ModuleOp"> {
  let summary = "Places every temporary buffer in one workspace that the caller provides";
  let description = [{
    Buffers that are never live together share memory. Each function `@f` gets the workspace as
    its last argument, and a companion `@f.workspace` that gives its size in bytes.
  }];
  let options = [
    Option<"onChipBytes", "on-chip-bytes", "int64_t", "0",
           "The memory that a task has to itself; its smallest buffers of fixed size go there">
  ];
  let dependentDialects = ["::mlir::arith::ArithDialect"];
}

defvar kernelDialects = ["::mlir::arith::ArithDialect", "::mlir::LLVM::LLVMDialect",
                         "::mlir::math::MathDialect", "::mlir::scf::SCFDialect"];

def GenerateCpuKernels : Pass<"cpu-generate-kernels", "::mlir::ModuleOp"> {
  let summary = "Turns linalg ops and routines into vectorised, threaded kernels";
  let options = [
    Option<"vectorBytes", "vector-bytes", "int64_t", "64", "The size of a vector register">
  ];
  let dependentDialects = kernelDialects # ["::mlir::vector::VectorDialect"];
}

def GenerateCudaKernels : Pass<"cuda-generate-kernels", "::mlir::ModuleOp"> {
  let summary = "Turns linalg ops, routines and scans into CUDA kernels and calls to cuBLAS";
  let dependentDialects = kernelDialects # ["::mlir::gpu::GPUDialect"];
}
