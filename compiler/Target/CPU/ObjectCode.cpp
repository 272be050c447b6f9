#include "compiler/Target/CPU/ObjectCode.h"

#include "compiler/Target/Llvm.h"

#include "mlir/Target/LLVMIR/Export.h"
#include "llvm/Bitcode/BitcodeReader.h"
#include "llvm/Bitcode/BitcodeWriter.h"
#include "llvm/IR/Module.h"
#include "llvm/MC/TargetRegistry.h"
#include "llvm/Support/CommandLine.h"
#include "llvm/Support/Parallel.h"
#include "llvm/Support/TargetSelect.h"
#include "llvm/Target/TargetMachine.h"
#include "llvm/Transforms/Utils/Cloning.h"

namespace cassmc::cpu {

static std::unique_ptr<llvm::TargetMachine>
targetMachine(const Processor &processor,
              llvm::CodeGenOptLevel level = llvm::CodeGenOptLevel::Default) {
  static const llvm::Triple triple("x86_64-pc-linux-gnu");
  static const llvm::Target *x86 = [] {
    LLVMInitializeX86TargetInfo();
    LLVMInitializeX86Target();
    LLVMInitializeX86TargetMC();
    LLVMInitializeX86AsmPrinter();
    // Loop strength reduction would take as long as the rest of code generation, for loops whose
    // addresses are a pointer and constants already.
    llvm::cl::getRegisteredOptions()["disable-lsr"]->addOccurrence(0, "", "true");
    std::string error;
    return llvm::TargetRegistry::lookupTarget(triple, error);
  }();
  return std::unique_ptr<llvm::TargetMachine>(x86->createTargetMachine(
      triple, processor.level, "", {}, llvm::Reloc::PIC_, std::nullopt, level));
}

std::unique_ptr<llvm::Module> translate(mlir::ModuleOp module, const target::Program &program,
                                        const Processor &processor, llvm::LLVMContext &context) {
  std::unique_ptr<llvm::Module> result = mlir::translateModuleToLLVMIR(module, context, "model");
  if (!result)
    return nullptr;
  target::prepareModule(*result, *targetMachine(processor));

  std::string vectorBits = std::to_string(8 * processor.vectorBytes);
  for (llvm::Function &function : *result) {
    if (function.isDeclaration())
      continue;
    function.addFnAttr("target-cpu", processor.level);
    function.addFnAttr("tune-cpu", processor.name);
    function.addFnAttr("prefer-vector-width", vectorBits);
    function.addFnAttr("min-legal-vector-width", vectorBits);
    function.addFnAttr(llvm::Attribute::NoUnwind);
    // The entries only pass addresses to kernels, and are not worth the optimiser's time.
    if (!function.hasLocalLinkage()) {
      function.addFnAttr(llvm::Attribute::OptimizeNone);
      function.addFnAttr(llvm::Attribute::NoInline);
    }
  }
  target::defineProgram(*result, program);
  return result;
}

static bool isEntry(const llvm::Function &function) {
  return !function.isDeclaration() && function.hasOptNone();
}

static std::string compileObject(llvm::StringRef bitcode, const Processor &processor) {
  llvm::LLVMContext context;
  context.setDiscardValueNames(true);
  std::unique_ptr<llvm::Module> module =
      llvm::cantFail(llvm::parseBitcodeFile({bitcode, "part"}, context));
  if (llvm::any_of(*module, [](const llvm::Function &function) { return isEntry(function); }))
    return target::generateCode(*module, *targetMachine(processor, llvm::CodeGenOptLevel::None),
                                /*asText=*/false);
  std::unique_ptr<llvm::TargetMachine> machine = targetMachine(processor);
  // Kernels arrive vectorised and unrolled, so tidying up is all that is left to do.
  target::optimize(*module, *machine,
                   "function(early-cse,simplifycfg,loop-mssa(loop-rotate,licm),"
                   "instcombine<no-verify-fixpoint>,simplifycfg)");
  return target::generateCode(*module, *machine, /*asText=*/false);
}

std::vector<std::string> compileObjects(llvm::Module &module, const Processor &processor) {
  // A fixed number, so that the executable does not depend on the machine that compiled it.
  constexpr unsigned partCount = 8;
  // The entries and the tables make part 0, and the kernels take turns at the others.
  llvm::DenseMap<const llvm::GlobalValue *, unsigned> partOf;
  for (llvm::Function &function : module) {
    if (function.isDeclaration() || isEntry(function))
      continue;
    function.setLinkage(llvm::GlobalValue::ExternalLinkage);
    function.setVisibility(llvm::GlobalValue::HiddenVisibility);
    partOf.try_emplace(&function, 1 + partOf.size() % (partCount - 1));
  }
  std::vector<std::string> parts(partCount);
  for (unsigned part = 0; part < partCount; ++part) {
    llvm::ValueToValueMapTy copies;
    auto belongs = [&](const llvm::GlobalValue *value) { return partOf.lookup(value) == part; };
    llvm::raw_string_ostream stream(parts[part]);
    llvm::WriteBitcodeToFile(*llvm::CloneModule(module, copies, belongs), stream);
  }
  llvm::parallelForEach(parts, [&](std::string &part) { part = compileObject(part, processor); });
  return parts;
}

} // namespace cassmc::cpu
