// Compiles with the library's own pipelines, and loads the objects into this process.

#include "compiler/Passes.h"
#include "compiler/Pipelines/Pipelines.h"
#include "compiler/Target/CPU/ObjectCode.h"
#include "tests/operators/Executable.h"
#include "tests/operators/Random.h"

#include "mlir/IR/Verifier.h"
#include "mlir/Parser/Parser.h"
#include "llvm/ExecutionEngine/Orc/AbsoluteSymbols.h"
#include "llvm/ExecutionEngine/Orc/LLJIT.h"
#include "llvm/Support/Memory.h"
#include "llvm/Support/PrettyStackTrace.h"
#include "llvm/Support/Process.h"

#include <cstring>
#include <deque>
#include <span>
#include <sys/mman.h>

/// Shuffled, so that a task that relies on another one's having run gives a wrong result.
void cassmc_parallel_for(int64_t count, void (*task)(void *, int64_t), void *context) {
  std::vector<int64_t> order(count);
  std::iota(order.begin(), order.end(), 0);
  cassmc::test::Random(count).shuffle(order);
  for (int64_t index : order)
    task(context, index);
}

namespace cassmc::test {
namespace {

/// Memory that is full of NaN, and ends at a page that cannot be read or written.
class GuardedMemory {
public:
  explicit GuardedMemory(size_t bytes) {
    using llvm::sys::Memory;
    size_t page = llvm::sys::Process::getPageSizeEstimate();
    size_t usable = llvm::alignTo(bytes, page);
    std::error_code error;
    block = llvm::sys::OwningMemoryBlock(Memory::allocateMappedMemory(
        usable + page, nullptr, Memory::MF_READ | Memory::MF_WRITE, error));
    char *base = static_cast<char *>(block.base());
    if (error || mprotect(base + usable, page, PROT_NONE) != 0)
      throw std::bad_alloc();
    std::memset(base, 0xff, usable);
    start = base + usable - bytes;
  }

  void *data() const { return start; }

private:
  llvm::sys::OwningMemoryBlock block;
  void *start;
};

/// Calls `visit` with the elements of an array, in their own type.
void visitElements(const cassmc_array &array, void *data, size_t count, auto visit) {
  if (array.element == CASSMC_F64)
    visit(std::span(static_cast<double *>(data), count));
  else if (array.element == CASSMC_F32)
    visit(std::span(static_cast<float *>(data), count));
  else
    visit(std::span(static_cast<int32_t *>(data), count));
}

class CpuExecutable : public Executable {
public:
  explicit CpuExecutable(const std::vector<std::string> &objects)
      : jit(llvm::cantFail(llvm::orc::LLJITBuilder().create())) {
    define("cassmc_parallel_for", cassmc_parallel_for);
    define("cassmc_symmetric_eigen", cassmc_symmetric_eigen);
    for (const std::string &object : objects)
      llvm::cantFail(jit->addObjectFile(llvm::MemoryBuffer::getMemBufferCopy(object)));
    const auto *program =
        llvm::cantFail(jit->lookup("cassmc_compiled_program")).toPtr<const cassmc_program *>();
    for (const cassmc_entry &entry : std::span(program->entries, program->entry_count))
      entries[entry.name] = &entry;
  }

  Tensors run(const std::string &function, const Sizes &sizes, const Tensors &inputs) override {
    llvm::PrettyStackTraceFormat onCrash("running @%s", function.c_str());
    const cassmc_entry &entry = *entries.at(function);
    std::span arrays(entry.arrays, entry.input_count + entry.output_count);
    Tensors tensors;
    std::deque<GuardedMemory> memory;
    std::vector<void *> pointers;
    for (const cassmc_array &array : arrays) {
      tensors.emplace_back(resolve({array.extents, array.extents + array.rank}, sizes));
      size_t bytes = tensors.back().size() * (array.element == CASSMC_F64 ? 8 : 4);
      pointers.push_back(memory.emplace_back(bytes).data());
    }
    for (size_t at = 0; at < inputs.size(); ++at)
      visitElements(arrays[at], pointers[at], inputs[at].size(),
                    [&](auto elements) { llvm::copy(inputs[at].values, elements.begin()); });

    auto bytes = static_cast<size_t>(entry.workspace_bytes(sizes.data()));
    GuardedMemory workspace(llvm::alignTo(bytes, CASSMC_ALIGNMENT));
    entry.run(sizes.data(), pointers.data(), workspace.data());

    for (size_t at = 0; at < arrays.size(); ++at)
      visitElements(arrays[at], pointers[at], tensors[at].size(),
                    [&](auto elements) { llvm::copy(elements, tensors[at].values.begin()); });
    for (size_t at = 0; at < inputs.size(); ++at)
      if (std::memcmp(tensors[at].values.data(), inputs[at].values.data(),
                      inputs[at].size() * sizeof(double)) != 0)
        throw std::runtime_error("@" + function + " wrote to one of its inputs");
    return {tensors.begin() + entry.input_count, tensors.end()};
  }

private:
  template <typename Function>
  void define(const char *name, Function *function) {
    llvm::orc::ExecutorSymbolDef symbol(llvm::orc::ExecutorAddr::fromPtr(function),
                                        llvm::JITSymbolFlags::Exported);
    llvm::cantFail(jit->getMainJITDylib().define(
        llvm::orc::absoluteSymbols({{jit->mangleAndIntern(name), symbol}})));
  }

  std::unique_ptr<llvm::orc::LLJIT> jit;
  llvm::StringMap<const cassmc_entry *> entries;
};

std::vector<std::string> compileObjects(const std::string &text, Precision precision,
                                        const cpu::Processor &processor) {
  mlir::DialectRegistry registry;
  registerDialects(registry);
  mlir::MLIRContext context(registry);
  context.loadAllAvailableDialects();
  std::string errors;
  context.getDiagEngine().registerHandler(
      [&](mlir::Diagnostic &diagnostic) { errors += diagnostic.str() + '\n'; });

  auto module = mlir::parseSourceString<mlir::ModuleOp>(text, &context);
  if (!module)
    throw std::runtime_error(errors);
  auto runPasses = [&](auto addPasses) {
    mlir::PassManager passes(&context);
    addPasses(passes);
    passes.enableVerifier(false);
    if (failed(passes.run(*module)) || failed(mlir::verify(*module)))
      throw std::runtime_error(errors);
  };
  runPasses([](auto &passes) { addAdjointPasses(passes, /*explain=*/false); });
  runPasses([&](auto &passes) {
    addFusionPasses(passes, precision == Precision::Mixed, /*explain=*/false);
  });
  runPasses(addBufferPasses);
  target::Program program;
  program.entries = target::describeEntries(*module);
  runPasses([&](auto &passes) {
    passes.addPass(createGenerateCpuKernels({processor.vectorBytes}));
    addLlvmPasses(passes);
  });

  llvm::LLVMContext llvmContext;
  std::unique_ptr<llvm::Module> code = cpu::translate(*module, program, processor, llvmContext);
  if (!code)
    throw std::runtime_error(errors);
  return cpu::compileObjects(*code, processor);
}

/// A host without a level's instructions still runs its kernels, as several narrower vectors.
cpu::Processor runnableProcessor(llvm::StringRef level) {
  std::optional<cpu::Processor> wanted = cpu::Processor::find(level);
  std::optional<cpu::Processor> host = cpu::Processor::find("native");
  if (!wanted || !host)
    throw std::runtime_error("no processor is called " + level.str());
  if (host->vectorBytes >= wanted->vectorBytes)
    return *wanted;
  host->vectorBytes = wanted->vectorBytes;
  return *host;
}

} // namespace

std::vector<Target> cpuTargets() {
  llvm::EnablePrettyStackTrace();
  std::vector<Target> targets;
  for (llvm::StringRef level : {"x86-64", "x86-64-v3", "x86-64-v4"}) {
    cpu::Processor processor = runnableProcessor(level);
    auto compile = [processor](const std::string &module, Precision precision) {
      return std::make_unique<CpuExecutable>(compileObjects(module, precision, processor));
    };
    targets.push_back({"Cpu" + std::to_string(8 * processor.vectorBytes), compile});
  }
  return targets;
}

} // namespace cassmc::test
