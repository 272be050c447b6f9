// Rewrites each planned function as host code that enqueues kernels, and puts those in a
// gpu.module.
//
// - A parallel loop is one kernel, with a block for each task.
// - A sequential loop is one cooperative kernel. If it has cubic products, it stays on the host
//   instead, with a cooperative kernel for what lies between them.
// - A large product is a call to cuBLAS, and a routine has a kernel of its own.
// - Other steps share a kernel for as long as they need no barrier across blocks.

#include "compiler/Passes.h"
#include "compiler/Target/CUDA/DeviceCode.h"
#include "compiler/Target/CUDA/Gemm.h"
#include "compiler/Target/CUDA/GridWriter.h"
#include "compiler/Target/Host.h"
#include "compiler/Target/Ranks.h"
#include "compiler/Target/Routine.h"

using namespace mlir;

namespace cassmc {

#define GEN_PASS_DEF_GENERATECUDAKERNELS
#include "compiler/Passes.h.inc"

namespace cuda {
namespace {

using target::Frame;

bool holdsCubicProduct(Operation *op) {
  auto visit = [](linalg::GenericOp nest) {
    std::optional<Gemm> gemm = Gemm::match(nest);
    return gemm && gemm->isCubic ? WalkResult::interrupt() : WalkResult::advance();
  };
  return op->walk(visit).wasInterrupted();
}

/// The addresses of a loop's buffers then become arguments of its kernel, which take no registers.
void hoistViews(func::FuncOp function) {
  function.walk([&](memref::ViewOp view) {
    if (view->getParentOfType<scf::ForOp>() && !view->getParentOfType<scf::ForallOp>())
      view->moveBefore(function.front().findAncestorOpInBlock(*view));
  });
}

/// Steps that go into one kernel: a grid without barriers, or one block with them.
struct Run {
  SmallVector<Step, 0> steps;
  bool fitsGrid = true, fitsBlock = true;

  bool tryAdd(const Step &step, Frame &frame) {
    auto follows = [&](const Step &earlier) { return step.canFollowInGrid(earlier, frame); };
    bool grid = fitsGrid && isa<linalg::GenericOp>(step.op) && llvm::all_of(steps, follows);
    bool block = fitsBlock && step.isSmall();
    if (!grid && !block)
      return false;
    std::tie(fitsGrid, fitsBlock) = std::pair(grid, block);
    steps.push_back(step);
    return true;
  }
};

class ModuleWriter {
public:
  explicit ModuleWriter(ModuleOp module)
      : b(Builder::atBlockBegin(module.getLoc(), module.getBody())), module(module), device(b) {
    Type i64 = b.getI64Type(), pointer = LLVM::LLVMPointerType::get(b.getContext());
    launchFunction = target::declareFunction(module, "cassmc_cuda_launch", {}, {i64, i64, pointer});
    togetherFunction =
        target::declareFunction(module, "cassmc_cuda_launch_together", {}, {i64, pointer});
    gemmFunction = target::declareFunction(
        module, "cassmc_cuda_gemm", {},
        {i64, i64, i64, i64, i64, b.getF64Type(), pointer, pointer, pointer, pointer});
  }

  LogicalResult write() {
    target::defineEntries(b, module, entryPrefix, [&](func::FuncOp function, ValueRange abi) {
      hoistViews(function);
      arguments = target::stackArray(b, b.getI64Type(), CASSMC_CUDA_MOST_ARGUMENTS);
      writeHost(function.front(), {b, function, abi[0], abi[1], abi[2]});
    });
    device.finish();
    return status;
  }

private:
  void writeHost(Block &block, Frame frame) {
    Run run;
    for (Operation *op : workOf(block)) {
      std::optional<Gemm> gemm = Gemm::match(op);
      bool joins = !gemm && Step::isStep(op) && Step(op).fitsInBlock();
      if (joins && !isFull(run) && run.tryAdd(Step(op), frame))
        continue;

      launchRun(std::exchange(run, {}), frame);
      b.setLoc(op->getLoc());
      if (target::writeExchange(b, op, frame))
        continue;
      if (joins)
        run.tryAdd(Step(op), frame);
      else if (gemm)
        callGemm(*gemm, Step(op).bind(frame));
      else if (Step::isStep(op))
        launchRoutine(Step(op), frame);
      else if (auto tasks = dyn_cast<scf::ForallOp>(op))
        launchTasks({tasks}, frame);
      else if (isa<scf::ForOp>(op))
        writeAroundProducts(op, frame);
      else
        writeOnHost(op, frame);
    }
    launchRun(run, frame);
  }

  void writeOnHost(Operation *op, Frame &frame) {
    bool known = target::writeControlFlow(*op, frame, [&](Block &body, Frame inner) {
      if (isa<scf::ForOp>(op))
        writeAroundProducts(workOf(body), inner);
      else
        writeHost(body, std::move(inner));
    });
    if (!known)
      status = op->emitOpError("cannot be compiled for CUDA");
  }

  void writeAroundProducts(ArrayRef<Operation *> ops, Frame &frame) {
    while (!ops.empty()) {
      ArrayRef<Operation *> plain = ops.take_until(holdsCubicProduct);
      if (!plain.empty())
        launchTogether(plain, frame);
      else if (std::optional<Gemm> gemm = Gemm::match(ops.front()))
        callGemm(*gemm, Step(ops.front()).bind(frame));
      else if (auto tasks = dyn_cast<scf::ForallOp>(ops.front()))
        launchTasks({tasks}, frame);
      else
        writeOnHost(ops.front(), frame);
      ops = ops.drop_front(std::max<size_t>(plain.size(), 1));
    }
  }

  void launchTogether(ArrayRef<Operation *> ops, Frame &frame) {
    Captures captures(ops, frame);
    SmallVector<Type> types(captures.arguments().getTypes());
    types.push_back(LLVM::LLVMPointerType::get(b.getContext()));
    // What needs more arguments than a kernel can have is split up.
    if (types.size() > CASSMC_CUDA_MOST_ARGUMENTS) {
      if (ops.size() == 1)
        return writeOnHost(ops.front(), frame);
      launchTogether(ops.take_front(ops.size() / 2), frame);
      return launchTogether(ops.drop_front(ops.size() / 2), frame);
    }
    int64_t kernel = device.defineKernel("together", types, [&](ValueRange given) {
      GridWriter grid(device, {b, given.back()});
      if (failed(grid.write(ops, captures.inKernel(b, given))))
        status = failure();
      return grid.sharedBytes();
    });
    LLVM::CallOp::create(b, togetherFunction, ValueRange{integer(b, kernel), store(captures)});
  }

  /// Keeps a kernel's arguments well within their limit.
  static bool isFull(const Run &run) { return run.steps.size() >= 16; }

  void launchRun(const Run &run, Frame &frame) {
    if (run.steps.empty())
      return;
    SmallVector<Operation *> ops;
    Expr blocks = integer(b, 1);
    for (const Step &step : run.steps) {
      ops.push_back(step.op);
      if (!run.fitsBlock)
        blocks = max(blocks, blocksFor(step.bind(frame)));
    }
    launch(run.fitsBlock ? "small" : "nests", {ops, frame}, blocks, 0, [&](Frame inner) {
      BlockWriter block(b, Team::Block);
      for (const Step &step : run.steps) {
        if (run.fitsBlock)
          block.write(step, inner);
        else
          step.write(inner, Team::Grid);
      }
    });
  }

  void launchRoutine(const Step &step, Frame &frame) {
    std::optional<Kernel> kernel = step.kernel();
    if (!kernel) {
      status = step.op->emitOpError("has no CUDA kernel");
      return;
    }
    Expr blocks = kernel->blocks(step.buffers(frame));
    if (target::Routine(cast<nd::RoutineOp>(step.op)).isShared)
      return launchOwnBlocks(step, *kernel, blocks, frame);
    launch(kernel->name, {step.op, frame}, blocks, 0,
           [&](Frame inner) { kernel->body(step.buffers(inner), blockIndex(b)); });
  }

  /// Each rank takes a run of the blocks, and the kernel's last argument says where it begins.
  void launchOwnBlocks(const Step &step, const Kernel &kernel, Expr blocks, Frame &frame) {
    Captures captures(step.op, frame);
    SmallVector<Type> types(captures.arguments().getTypes());
    types.push_back(b.getI64Type());
    int64_t index = device.defineKernel(kernel.name, types, [&](ValueRange given) {
      Frame inner = captures.inKernel(b, given);
      kernel.body(step.buffers(inner), blockIndex(b) + Expr(b, given.back()));
      return int64_t{0};
    });
    Expr rank = target::ownRank(b), ranks = target::rankCount(b), first = blocks * rank / ranks;
    (arguments + std::ssize(captures.arguments())).store(first);
    LLVM::CallOp::create(
        b, launchFunction,
        ValueRange{integer(b, index), blocks * (rank + 1) / ranks - first, store(captures)});
  }

  void launchTasks(Tasks tasks, Frame &frame) {
    launch(tasks.isSingle() ? "scan" : "scan_of_trials", {tasks.op.getOperation(), frame},
           tasks.count(frame), tasks.sharedBytes(), [&](Frame inner) {
             if (failed(tasks.write(blockIndex(b), std::move(inner))))
               status = failure();
           });
  }

  void callGemm(const Gemm &gemm, const target::BoundNest &nest) {
    SmallVector<Value> operands{integer(b, gemm.transposeA), integer(b, gemm.transposeB)};
    for (const Gemm::Loops &loops : gemm.sizes)
      operands.push_back(target::product(
          b, llvm::map_to_vector(loops, [&](unsigned loop) { return nest.extents[loop]; })));
    Expr result = nest.output.origin.address;
    Value start =
        nest.initial ? Value(nest.initial->origin.address) : LLVM::ZeroOp::create(b, result.type());
    operands.append({Expr::constant(b, b.getF64Type(), gemm.alpha),
                     nest.inputs[gemm.a].origin.address, nest.inputs[gemm.b].origin.address, start,
                     result});
    LLVM::CallOp::create(b, gemmFunction, operands);
  }

  /// Defines a kernel of independent blocks, and enqueues it.
  void launch(StringRef name, const Captures &captures, Expr blocks, int64_t sharedBytes,
              function_ref<void(Frame)> body) {
    if (captures.arguments().size() > CASSMC_CUDA_MOST_ARGUMENTS) {
      status = b.emitError("a kernel would need more arguments than CUDA allows");
      return;
    }
    int64_t kernel =
        device.defineKernel(name, captures.arguments().getTypes(), [&](ValueRange given) {
          body(captures.inKernel(b, given));
          return sharedBytes;
        });
    LLVM::CallOp::create(b, launchFunction,
                         ValueRange{integer(b, kernel), blocks, store(captures)});
  }

  /// Gives the address at which the runtime finds the arguments.
  Value store(const Captures &captures) {
    for (auto [slot, value] : llvm::enumerate(captures.arguments()))
      LLVM::StoreOp::create(b, value, (arguments + static_cast<int64_t>(slot)).address);
    return arguments.address;
  }

  Builder b;
  ModuleOp module;
  DeviceModule device;
  LLVM::LLVMFuncOp launchFunction, togetherFunction, gemmFunction;
  /// Where the host function being written puts a launch's arguments.
  Pointer arguments;
  LogicalResult status = success();
};

} // namespace
} // namespace cuda

namespace {

struct GenerateCudaKernels : impl::GenerateCudaKernelsBase<GenerateCudaKernels> {
  void runOnOperation() override {
    if (failed(cuda::ModuleWriter(getOperation()).write()))
      signalPassFailure();
  }
};

} // namespace
} // namespace cassmc
