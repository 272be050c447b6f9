#include "compiler/Target/Program.h"

#include "compiler/Conversion/Workspace.h"

#include "mlir/Dialect/Func/IR/FuncOps.h"
#include "llvm/IR/Constants.h"
#include "llvm/IR/Module.h"

using namespace mlir;

namespace cassmc::target {

std::vector<Entry> describeEntries(ModuleOp module) {
  std::vector<Entry> entries;
  for (auto function : module.getOps<func::FuncOp>()) {
    auto signature = function->getAttrOfType<TypeAttr>(nd::signatureAttribute);
    if (!signature)
      continue;
    Entry &entry = entries.emplace_back();
    entry.name = function.getName();
    if (auto method = function->getAttrOfType<StringAttr>(nd::methodAttribute))
      entry.method = method.str();
    entry.shards = !function->hasAttr(nd::unshardedAttribute);
    unsigned argument = CASSMC_SIZE_COUNT;
    auto describe = [&](TypeRange types, std::vector<Entry::Array> &arrays) {
      for (Type type : types)
        arrays.push_back(
            {function.getArgAttrOfType<StringAttr>(argument++, nd::nameAttribute).str(),
             cast<nd::ArrayType>(type)});
    };
    describe(cast<FunctionType>(signature.getValue()).getInputs(), entry.inputs);
    describe(cast<FunctionType>(signature.getValue()).getResults(), entry.outputs);
  }
  return entries;
}

namespace {

/// Every field of the C structures is eight bytes, so a list of them has the same layout.
class TableWriter {
public:
  using Fields = SmallVector<llvm::Constant *>;

  explicit TableWriter(llvm::Module &module) : module(module) {}

  llvm::GlobalVariable *write(const Program &program) {
    llvm::Constant *cuda =
        llvm::ConstantPointerNull::get(llvm::PointerType::get(module.getContext(), 0));
    if (program.cuda)
      cuda = cudaTable(*program.cuda, program.entries);
    return table({number(CASSMC_ABI_VERSION), text(program.modelText), text(program.settings),
                  text(program.cpuFeatures), number(program.entries.size()),
                  entryTable(program.entries, ""), cuda, number(program.parameters.size()),
                  parameterTable(program.parameters)});
  }

private:
  llvm::Constant *entryTable(ArrayRef<Entry> entries, const std::string &prefix) {
    Fields fields;
    for (const Entry &entry : entries) {
      Fields arrays;
      for (const Entry::Array &array :
           llvm::concat<const Entry::Array>(entry.inputs, entry.outputs))
        arrays.append(
            describe(array.name, elementCode(array.type.getElementType()), array.type.getShape()));
      fields.append({text(entry.name), text(entry.method), number(entry.inputs.size()),
                     number(entry.outputs.size()), table(arrays),
                     module.getFunction(prefix + entry.name + workspaceSuffix.str()),
                     module.getFunction(prefix + entry.name), number(entry.shards)});
    }
    return table(fields);
  }

  llvm::Constant *parameterTable(ArrayRef<frontend::Parameter> parameters) {
    Fields fields;
    for (const frontend::Parameter &parameter : parameters) {
      const frontend::Declaration &declared = *parameter.declaration;
      Fields knowledge;
      for (const cassmc_knowledge &known : parameter.knowledge)
        knowledge.append({real(known.value), real(known.least), real(known.most),
                          real(known.prior_centre), real(known.prior_sharpness),
                          number(known.prior_in_logs), number(known.fixed)});
      fields.append(describe(parameter.path(), declared.holdsIntegers() ? CASSMC_I32 : CASSMC_F64,
                             parameter.extents));
      fields.append({text(parameter.owner), number(declared.constraint), number(declared.scale),
                     number(declared.start), number(declared.unit), text(declared.title),
                     number(parameter.isFixed), number(parameter.isGiven),
                     text(parameter.pathOf(declared.centredOn)),
                     real(declared.whenLacking.value_or(NAN)), number(parameter.knowledge.size()),
                     table(knowledge)});
    }
    return table(fields);
  }

  llvm::Constant *cudaTable(const CudaCode &code, ArrayRef<Entry> entries) {
    Fields kernels;
    for (const CudaKernel &kernel : code.kernels)
      kernels.append({text(kernel.name), number(kernel.threads), number(kernel.arguments),
                      number(kernel.sharedBytes),
                      number(code.assembled.hasFallbacks || !kernel.isOnlyForFallbacks)});
    llvm::GlobalVariable *fatbin = text(code.assembled.fatbin);
    fatbin->setAlignment(llvm::Align(CASSMC_ALIGNMENT));
    return table({text(code.ptx), fatbin, number(code.assembled.toolkit),
                  number(code.assembled.architectures.size()),
                  table(llvm::map_to_vector(code.assembled.architectures,
                                            [&](int64_t each) { return number(each); })),
                  number(code.kernels.size()), table(kernels), entryTable(entries, code.prefix)});
  }

  Fields describe(StringRef name, cassmc_element element, nd::ShapeRef shape) {
    return {text(name), number(element), number(shape.size()),
            table(llvm::map_to_vector(shape, [&](int64_t extent) { return number(extent); }))};
  }

  llvm::Constant *number(uint64_t value) {
    return llvm::ConstantInt::get(llvm::Type::getInt64Ty(module.getContext()), value);
  }

  llvm::Constant *real(double value) {
    return llvm::ConstantFP::get(llvm::Type::getDoubleTy(module.getContext()), value);
  }

  llvm::GlobalVariable *text(StringRef value) {
    return global(llvm::ConstantDataArray::getString(module.getContext(), value));
  }

  llvm::GlobalVariable *table(ArrayRef<llvm::Constant *> fields) {
    return global(llvm::ConstantStruct::getAnon(module.getContext(), fields));
  }

  llvm::GlobalVariable *global(llvm::Constant *value) {
    return new llvm::GlobalVariable(module, value->getType(), /*isConstant=*/true,
                                    llvm::GlobalValue::PrivateLinkage, value, "cassmc.table");
  }

  llvm::Module &module;
};

} // namespace

void defineProgram(llvm::Module &module, const Program &program) {
  llvm::GlobalVariable *root = TableWriter(module).write(program);
  root->setName("cassmc_compiled_program");
  root->setLinkage(llvm::GlobalValue::ExternalLinkage);
}

} // namespace cassmc::target
