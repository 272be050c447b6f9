#include "compiler/Pipelines/Compile.h"

#include "compiler/IRGen/IRGen.h"
#include "compiler/Passes.h"
#include "compiler/Pipelines/Pipelines.h"
#include "compiler/Target/CPU/ObjectCode.h"
#include "compiler/Target/CUDA/DeviceCode.h"

#include "mlir/IR/Verifier.h"
#include "mlir/Parser/Parser.h"
#include "llvm/IR/Module.h"

#include <future>

using namespace mlir;

namespace cassmc {
namespace {

class Compilation {
public:
  explicit Compilation(const CompileOptions &options)
      : options(options), program{"", options.settings, options.processor.features, {}} {
    DialectRegistry registry;
    registerDialects(registry);
    context.appendDialectRegistry(registry);
    context.loadDialect<ssm::SSMDialect, func::FuncDialect>();
    context.getDiagEngine().registerHandler([this](Diagnostic &diagnostic) { record(diagnostic); });
  }

  std::vector<std::string> ofModel(const frontend::Model &model) {
    program.modelText = model.text;
    program.parameters = frontend::parametersOf(model);
    // An explicit state can wander any distance from its centre, and take the data with it.
    bool mixed = options.mixedPrecision && !model.has(frontend::Component::Kind::Explicit);
    module = ModuleOp::create(FileLineColLoc::get(&context, model.path, 1, 1));
    irgen::addEntries(*module, model, {mixed, options.reduce});
    return lower(mixed);
  }

  std::vector<std::string> ofText(const std::string &ir) {
    module = parseSourceString<ModuleOp>(ir, &context);
    if (!module)
      throw CompileError(errors);
    return lower(options.mixedPrecision);
  }

private:
  std::vector<std::string> lower(bool mixed) {
    bool explain = static_cast<bool>(options.explain);
    bool fused =
        stage("ssm", *module, [](OpPassManager &) {}) &&
        stage("linop", *module,
              [&](OpPassManager &p) {
                addFilterPasses(p, options.reduce, options.decouple, explain);
              }) &&
        stage("adjoint", *module, [&](OpPassManager &p) { addAdjointPasses(p, explain); }) &&
        stage("fused", *module, [&](OpPassManager &p) {
          addFusionPasses(p, mixed, explain);
          p.addNestedPass<func::FuncOp>(createShardChannels());
        });
    if (options.atCost)
      for (auto entry : module->getOps<func::FuncOp>())
        options.atCost(entry.getName().str(), Cost(entry));
    if (!fused || (options.assemble && !compileForCuda()))
      return {};
    return compileForCpu();
  }

  /// Leaves the kernels in `program`, and the code that launches them in `cudaHost`.
  bool compileForCuda() {
    cudaHost = module->clone();
    if (!stage("gpu", *cudaHost, [](OpPassManager &passes) {
          addCudaBufferPasses(passes);
          passes.addPass(createGenerateCudaKernels());
        }))
      return false;
    std::vector<target::CudaKernel> descriptions = cuda::describeKernels(*cudaHost);
    runPasses(*cudaHost, addLlvmPasses);
    std::unique_ptr<llvm::Module> kernels = orThrow(cuda::extractKernels(*cudaHost, llvmContext));
    if (!options.atStage("nvvm", [&](raw_ostream &out) { out << *kernels; }))
      return false;
    std::string ptx = cuda::generatePtx(*kernels);
    if (!options.atStage("ptx", [&](raw_ostream &out) { out << ptx; }))
      return false;
    const target::CudaCode &code = program.cuda.emplace(std::move(ptx), target::MachineCode(),
                                                        descriptions, cuda::entryPrefix.str());
    machineCode =
        std::async(std::launch::async, [&] { return options.assemble(code.ptx, code.kernels); });
    return true;
  }

  std::vector<std::string> compileForCpu() {
    if (!stage("linalg", *module, addBufferPasses))
      return {};
    program.entries = target::describeEntries(*module);
    if (!stage("vector", *module, [&](OpPassManager &passes) {
          passes.addPass(createGenerateCpuKernels({options.processor.vectorBytes}));
        }))
      return {};
    runPasses(*module, addLlvmPasses);
    if (program.cuda) {
      adoptCudaHost();
      program.cuda->assembled = machineCode.get();
    }
    std::unique_ptr<llvm::Module> code =
        orThrow(cpu::translate(*module, program, options.processor, llvmContext));
    if (!options.atStage("llvm", [&](raw_ostream &out) { out << *code; }))
      return {};
    return cpu::compileObjects(*code, options.processor);
  }

  /// Both targets declare some of the runtime's functions.
  void adoptCudaHost() {
    for (auto function : llvm::to_vector(cudaHost->getOps<LLVM::LLVMFuncOp>()))
      if (function.isExternal() && module->lookupSymbol(function.getName()))
        function.erase();
    module->getBody()->getOperations().splice(module->getBody()->end(),
                                              cudaHost->getBody()->getOperations());
  }

  std::unique_ptr<llvm::Module> orThrow(std::unique_ptr<llvm::Module> translated) const {
    if (!translated)
      throw CompileError(errors);
    return translated;
  }

  bool stage(const std::string &name, ModuleOp code,
             function_ref<void(OpPassManager &)> addPasses) {
    runPasses(code, addPasses);
    return options.atStage(name, [&](raw_ostream &out) {
      code.print(
          out,
          OpPrintingFlags().enableDebugInfo(options.locations).useLocalScope(options.locations));
      out << '\n';
    });
  }

  void runPasses(ModuleOp code, function_ref<void(OpPassManager &)> addPasses) {
    PassManager passes(&context);
    addPasses(passes);
    passes.enableVerifier(false);
    if (failed(passes.run(code)) || failed(verify(code)))
      throw CompileError(errors);
  }

  void record(const Diagnostic &diagnostic) {
    if (diagnostic.getSeverity() == DiagnosticSeverity::Remark) {
      if (options.explain)
        options.explain(diagnostic.str());
      return;
    }
    llvm::raw_string_ostream out(errors);
    out << (errors.empty() ? "" : "\n");
    if (auto at = diagnostic.getLocation()->findInstanceOf<FileLineColLoc>())
      out << at.getFilename().getValue() << ':' << at.getLine() << ':' << at.getColumn() << ": ";
    out << diagnostic;
  }

  const CompileOptions &options;
  MLIRContext context;
  llvm::LLVMContext llvmContext;
  OwningOpRef<ModuleOp> module, cudaHost;
  target::Program program;
  std::future<target::MachineCode> machineCode; ///< It reads `program`.
  std::string errors;
};

} // namespace

std::vector<std::string> compile(const frontend::Model &model, const CompileOptions &options) {
  return Compilation(options).ofModel(model);
}

std::vector<std::string> compileText(const std::string &ir, const CompileOptions &options) {
  return Compilation(options).ofText(ir);
}

} // namespace cassmc
