// Rewrites each planned function as a sequence of kernel launches, with the signature that the
// runtime calls. A kernel is `void (void *context, i64 task)`. Its context holds the number of
// tasks, the round and, for each buffer, the address and whichever sizes and strides are not
// constants.

#include "compiler/Passes.h"
#include "compiler/Target/CPU/Kernels.h"
#include "compiler/Target/Ranks.h"
#include "compiler/Target/Routine.h"

using namespace mlir;

namespace cassmc {

#define GEN_PASS_DEF_GENERATECPUKERNELS
#include "compiler/Passes.h.inc"

namespace cpu {
namespace {

using target::Frame, target::LoopNest, target::Routine;

std::optional<Kernel> routineKernel(Machine machine, const Routine &routine) {
  switch (routine.kind) {
  case Routine::InverseRoot:
    return inverseRootKernel(machine, routine.cutoff);
  case Routine::Eigen:
    return eigenKernel();
  case Routine::Group:
    return groupKernel();
  case Routine::Gather:
    return selectionKernel(target::Selection::Gather);
  case Routine::Scatter:
    return selectionKernel(target::Selection::Scatter);
  case Routine::Project:
    return projectKernel(machine);
  case Routine::BackProject:
    return backProjectKernel(machine);
  case Routine::KernelBlocks:
    return kernelBlocksKernel(machine, routine.profile);
  case Routine::KernelBlocksAdjoint:
    return kernelBlocksAdjointKernel(machine, routine.profile);
  case Routine::KernelProduct:
    return kernelProductKernel(machine, routine.profile);
  case Routine::KernelProductAdjoint:
    return kernelProductAdjointKernel(machine, routine.profile);
  case Routine::SumOverRanks:
  case Routine::GatherChannels:
  case Routine::ScatterSums:
  case Routine::Unknown:
    break;
  }
  return std::nullopt;
}

/// The ranks take turns at a kernel's rounds, or else at its tasks.
Kernel inTurns(Kernel kernel) {
  kernel.body = [whole = kernel](Kernel::Buffers buffers, Task task) {
    Builder &b = task.index.builder();
    Expr turn = (whole.rounds ? task.round : task.index) % target::rankCount(b);
    when(equal(turn, target::ownRank(b)), [&] { whole.body(buffers, task); });
  };
  return kernel;
}

/// The values that describe a launch, in the order of its context.
SmallVector<Expr *> fieldsOf(Task &task, MutableArrayRef<Buffer> buffers) {
  SmallVector<Expr *> fields{&task.count, &task.round};
  for (Buffer &buffer : buffers)
    fields.append(target::fieldsOf(buffer));
  return fields;
}

class ModuleWriter {
public:
  ModuleWriter(ModuleOp module, Machine machine)
      : b(module.getLoc(), module.getContext()), module(module), machine(machine),
        pointer(LLVM::LLVMPointerType::get(b.getContext())),
        parallelFor(target::declareFunction(module, "cassmc_parallel_for", {},
                                            {b.getI64Type(), pointer, pointer})) {}

  LogicalResult write() {
    target::defineEntries(b, module, "", [&](func::FuncOp function, ValueRange abi) {
      source = function;
      writeFunction(function.front(), {b, function, abi[0], abi[1], abi[2]}, abi);
    });
    return status;
  }

private:
  /// What the function being written knows. `abi` is empty inside a task, which launches no more.
  struct Scope {
    Frame frame;
    ValueRange abi;
    Pointer context;
  };

  LLVM::LLVMFuncOp defineTask(StringRef name, function_ref<void(Pointer context, Expr task)> body) {
    auto function = target::declareFunction(module, name + "." + Twine(taskFunctions++), {},
                                            {pointer, b.getI64Type()});
    function.setLinkage(LLVM::Linkage::Internal);
    target::defineFunction(b, function, [&](ValueRange arguments) {
      body({{b, arguments[0]}, b.getI64Type()}, {b, arguments[1]});
      return Value();
    });
    return function;
  }

  void writeFunction(Block &body, const Frame &frame, ValueRange abi) {
    int64_t slots = 3;
    body.walk([&](Operation *op) {
      int64_t needed = 2;
      for (Type type : llvm::make_filter_range(op->getOperandTypes(), llvm::IsaPred<MemRefType>))
        needed += 1 + 2 * cast<MemRefType>(type).getRank();
      slots = std::max(slots, 2 * needed); // A sum's start is one more buffer.
    });
    writeBlock(body, {frame, abi, stackArray(b, b.getI64Type(), slots)});
  }

  void writeBlock(Block &block, Scope scope) {
    for (Operation &op : block.without_terminator()) {
      b.setLoc(op.getLoc());
      if (target::writeExchange(b, &op, scope.frame))
        continue;
      if (auto generic = dyn_cast<linalg::GenericOp>(op)) {
        LoopNest nest(generic);
        launch(&op, largeProductKernel(machine, nest).value_or(loopNestKernel(machine, nest)),
               nest.memrefs(), scope);
      } else if (auto routine = dyn_cast<nd::RoutineOp>(op)) {
        if (std::optional<Kernel> kernel = routineKernel(machine, Routine(routine)))
          launch(&op, Routine(routine).isShared ? inTurns(*kernel) : *kernel, op.getOperands(),
                 scope);
        else
          status = op.emitOpError("has no CPU kernel");
      } else if (auto tasks = dyn_cast<scf::ForallOp>(op); tasks && !scope.abi.empty()) {
        writeTasks(tasks, scope);
      } else if (!isMemoryEffectFree(&op) && !LoopNest::startsNest(&op)) {
        auto writeBody = [&](Block &body, const Frame &inner) {
          writeBlock(body, {inner, scope.abi, scope.context});
        };
        if (!target::writeControlFlow(op, scope.frame, writeBody))
          status = op.emitOpError("cannot be compiled for a CPU");
      }
    }
  }

  void writeTasks(scf::ForallOp op, Scope &scope) {
    auto function = defineTask("group", [&](Pointer context, Expr task) {
      auto abi = [&](int64_t at) { return Pointer((context + at).address, pointer).load(); };
      Frame frame(b, source, abi(0), abi(1), abi(2));
      frame.bind(op.getInductionVar(0), task);
      writeFunction(*op.getBody(), frame, {});
    });
    for (auto [at, argument] : llvm::enumerate(scope.abi))
      LLVM::StoreOp::create(b, argument, (scope.context + static_cast<int64_t>(at)).address);
    call(function, scope.frame.scalar(op.getMixedUpperBound().front()), scope.context);
  }

  void call(LLVM::LLVMFuncOp function, Expr tasks, Pointer context) {
    if (tasks.known() == 1)
      LLVM::CallOp::create(b, function, ValueRange{context.address, integer(b, 0)});
    else
      LLVM::CallOp::create(
          b, parallelFor,
          ValueRange{tasks, LLVM::AddressOfOp::create(b, function), context.address});
  }

  void launch(Operation *op, const Kernel &kernel, ValueRange memrefs, Scope &scope) {
    auto buffers = llvm::map_to_vector<4>(memrefs, [&](Value v) { return scope.frame.buffer(v); });
    Expr tasks = kernel.tasks && !scope.abi.empty() ? kernel.tasks(buffers) : integer(b, 1);
    auto run = [&](Expr round) { launchRound(op, kernel, buffers, {{}, tasks, round}, scope); };
    if (kernel.rounds)
      loop(upTo(kernel.rounds(tasks)), 1, run);
    else
      run(integer(b, 0));
  }

  void launchRound(Operation *op, const Kernel &kernel, MutableArrayRef<Buffer> buffers, Task all,
                   Scope &scope) {
    std::string constants;
    llvm::raw_string_ostream key(constants);
    int64_t slot = 0;
    for (Expr *field : fieldsOf(all, buffers)) {
      key << field->known().value_or(-1) << ' ';
      if (!field->known())
        LLVM::StoreOp::create(b, *field, (scope.context + slot++).address);
    }
    for (const Buffer &buffer : buffers)
      key << buffer.data.element;
    key << op->getAttrDictionary().getAsOpaquePointer();

    call(findOrDefine(op, kernels[constants], kernel, all, buffers), all.count, scope.context);
  }

  /// Kernels that were generated for ops with the same attributes and constants.
  using Candidates = SmallVector<std::pair<Operation *, LLVM::LLVMFuncOp>>;

  /// The entries repeat one another's ops, so most kernels are generated once and called often.
  LLVM::LLVMFuncOp findOrDefine(Operation *op, Candidates &candidates, const Kernel &kernel,
                                Task task, MutableArrayRef<Buffer> buffers) {
    for (auto [other, function] : candidates)
      if (op->getNumRegions() == 0 ||
          OperationEquivalence::isRegionEquivalentTo(&op->getRegion(0), &other->getRegion(0),
                                                     OperationEquivalence::IgnoreLocations))
        return function;
    auto function = defineTask(kernel.name, [&](Pointer context, Expr index) {
      task.index = index;
      int64_t slot = 0;
      for (Expr *field : fieldsOf(task, buffers)) {
        std::optional<int64_t> known = field->known();
        *field =
            known ? integer(b, *known) : Pointer((context + slot++).address, field->type()).load();
      }
      kernel.body(buffers, task);
    });
    candidates.emplace_back(op, function);
    return function;
  }

  Builder b;
  ModuleOp module;
  Machine machine;
  Type pointer;
  LLVM::LLVMFuncOp parallelFor;
  func::FuncOp source;
  llvm::StringMap<Candidates> kernels;
  unsigned taskFunctions = 0;
  LogicalResult status = success();
};

} // namespace
} // namespace cpu

namespace {

struct GenerateCpuKernels : impl::GenerateCpuKernelsBase<GenerateCpuKernels> {
  using Base::Base;

  void runOnOperation() override {
    if (failed(cpu::ModuleWriter(getOperation(), cpu::Machine{vectorBytes}).write()))
      signalPassFailure();
  }
};

} // namespace
} // namespace cassmc
