#include "tests/standin/translator/Retarget.h"

#include "tests/standin/KernelAbi.h"

#include "llvm/ADT/SetVector.h"
#include "llvm/ADT/StringExtras.h"
#include "llvm/ADT/StringSwitch.h"
#include "llvm/AsmParser/AsmParserContext.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/IR/Module.h"
#include "llvm/Support/FormatVariadic.h"

using namespace llvm;

namespace cassmc::standin {
namespace {

enum AddressSpace : unsigned { Generic = 0, Global = 1, Shared = 3 };
enum class Access { Load, InvariantLoad, Store };

std::optional<size_t> registerOffset(StringRef name) {
  return StringSwitch<std::optional<size_t>>(name)
      .Case("read.ptx.sreg.tid.x", offsetof(SpecialRegisters, thread))
      .Case("read.ptx.sreg.ctaid.x", offsetof(SpecialRegisters, block))
      .Case("read.ptx.sreg.ntid.x", offsetof(SpecialRegisters, threadCount))
      .Case("read.ptx.sreg.nctaid.x", offsetof(SpecialRegisters, blockCount))
      .Default(std::nullopt);
}

std::optional<ShuffleMode> shuffleMode(StringRef name) {
  return StringSwitch<std::optional<ShuffleMode>>(name)
      .Case("shfl.sync.up", ShuffleMode::Up)
      .Case("shfl.sync.down", ShuffleMode::Down)
      .Case("shfl.sync.bfly", ShuffleMode::Butterfly)
      .Case("shfl.sync.idx", ShuffleMode::Index)
      .Default(std::nullopt);
}

std::optional<Approximation> approximation(StringRef name) {
  return StringSwitch<std::optional<Approximation>>(name)
      .Case("ex2.approx", Approximation::Exp2)
      .Case("lg2.approx", Approximation::Log2)
      .Case("sqrt.approx", Approximation::Sqrt)
      .Case("rsqrt.approx", Approximation::InverseSqrt)
      .Case("rcp.approx", Approximation::Inverse)
      .Default(std::nullopt);
}

GlobalVariable *definePrivate(Module &module, Constant *value, bool isConstant) {
  auto *global =
      new GlobalVariable(module, value->getType(), isConstant, GlobalValue::PrivateLinkage, value);
  global->setAlignment(Align(sizeof(uint64_t)));
  return global;
}

/// Replaces each instruction that means something different on a GPU by a call to the device.
class InstructionRewriter {
public:
  InstructionRewriter(Module &module, const AsmParserContext &locations, Constant *registers)
      : module(module), locations(locations), registers(registers), builder(module.getContext()) {}

  void rewrite(Function &function) {
    for (Instruction &instruction : make_early_inc_range(instructions(function))) {
      current = &instruction;
      builder.SetInsertPoint(current);
      rewriteCurrent();
    }
  }

private:
  void rewriteCurrent() {
    if (current->isAtomic()) {
      replaceBy(emulateAtomic());
    } else if (auto *load = dyn_cast<LoadInst>(current)) {
      bool invariant = load->hasMetadata(LLVMContext::MD_invariant_load);
      redirect(*load, invariant ? Access::InvariantLoad : Access::Load);
    } else if (auto *store = dyn_cast<StoreInst>(current)) {
      redirect(*store, Access::Store);
    } else if (auto *set = dyn_cast<MemSetInst>(current)) {
      Value *to = check(Access::Store, set->getRawDest(), set->getLength(), set->getDestAlign());
      replaceBy(builder.CreateMemSet(to, set->getValue(), set->getLength(), Align()));
    } else if (auto *copy = dyn_cast<MemTransferInst>(current)) {
      Value *bytes = copy->getLength();
      Value *from = check(Access::Load, copy->getRawSource(), bytes, copy->getSourceAlign());
      Value *to = check(Access::Store, copy->getRawDest(), bytes, copy->getDestAlign());
      replaceBy(builder.CreateMemMove(to, Align(), from, Align(), bytes));
    } else if (auto *call = dyn_cast<CallInst>(current)) {
      rewriteCall(*call);
    } else if (isa<UnreachableInst>(current)) {
      trap();
    } else if (current->mayReadOrWriteMemory() || isa<AllocaInst>(current)) {
      refuse();
    }
  }

  void rewriteCall(CallInst &call) {
    Function *callee = call.getCalledFunction();
    if (!callee || (callee->isDeclaration() && !callee->isIntrinsic()))
      refuse();
    call.setAttributes({});
    if (!callee->isIntrinsic())
      return;
    if (StringRef name = callee->getName(); name.consume_front("llvm.nvvm."))
      return replaceBy(emulate(name, call));
    if (callee->getIntrinsicID() == Intrinsic::trap)
      return replaceBy(trap());
    if (isa<AssumeInst, NoAliasScopeDeclInst>(call))
      return replaceBy(nullptr);
    if (callee->isTargetIntrinsic() || !callee->doesNotAccessMemory())
      refuse();
  }

  uint32_t line() const {
    std::optional<FileLocRange> range = locations.getInstructionLocation(current);
    // An instruction that the parser upgraded has no location, but is as good as its neighbour.
    for (Instruction *next = current; !range && (next = next->getNextNode());)
      range = locations.getInstructionLocation(next);
    return range ? range->Start.Line + 1 : 0;
  }

  [[noreturn]] void refuse() const {
    throw Untranslatable(formatv("line {0}, in {1}: the stand-in does not support\n{2}", line(),
                                 current->getFunction()->getName(), *current));
  }

  void replaceBy(Value *value) {
    if (!current->use_empty())
      current->replaceAllUsesWith(value);
    current->eraseFromParent();
  }

  Value *callHook(StringRef name, Type *result, ArrayRef<Value *> arguments) {
    SmallVector<Type *> types;
    for (Value *argument : arguments)
      types.push_back(argument->getType());
    return builder.CreateCall(
        module.getOrInsertFunction(name, FunctionType::get(result, types, false)), arguments);
  }

  Value *trap() { return callHook("standinTrap", builder.getVoidTy(), builder.getInt32(line())); }

  StringRef accessHook(Access access, unsigned space) const {
    bool stores = access == Access::Store;
    if (space == Shared)
      return stores ? "standinStoreShared" : "standinLoadShared";
    if (space != Generic && space != Global)
      refuse();
    if (access == Access::InvariantLoad)
      return "standinLoadInvariant";
    if (space == Global)
      return stores ? "standinStoreGlobal" : "standinLoadGlobal";
    return stores ? "standinStoreGeneric" : "standinLoadGeneric";
  }

  /// Returns the host's pointer to the bytes at a device pointer.
  Value *check(Access access, Value *pointer, Value *bytes, MaybeAlign alignment) {
    return callHook(accessHook(access, pointer->getType()->getPointerAddressSpace()),
                    builder.getPtrTy(),
                    {builder.CreatePtrToInt(pointer, builder.getInt64Ty()),
                     builder.CreateZExt(bytes, builder.getInt64Ty()),
                     builder.getInt32(alignment.valueOrOne().value()), builder.getInt32(line())});
  }

  template <typename LoadOrStore>
  void redirect(LoadOrStore &instruction, Access access) {
    const DataLayout &layout = module.getDataLayout();
    Type *type = getLoadStoreType(&instruction);
    // NVPTX splits a vector that claims little alignment, and widens accesses that claim much.
    Align alignment =
        std::max(instruction.getAlign(), layout.getABITypeAlign(type->getScalarType()));
    Value *bytes = builder.getInt64(layout.getTypeStoreSize(type));
    instruction.setOperand(LoadOrStore::getPointerOperandIndex(),
                           check(access, instruction.getPointerOperand(), bytes, alignment));
    instruction.setAlignment(Align());
    instruction.dropUnknownNonDebugMetadata();
  }

  /// Only what a grid barrier is made of, and only with a scope that takes in the whole device.
  Value *emulateAtomic() {
    std::optional<SyncScope::ID> scope = getAtomicSyncScopeID(current);
    if (scope != SyncScope::System && scope != module.getContext().getOrInsertSyncScopeID("device"))
      refuse();
    if (auto *fence = dyn_cast<FenceInst>(current);
        fence && isReleaseOrStronger(fence->getOrdering()))
      return callHook("standinFence", builder.getVoidTy(), {});

    Type *word = builder.getInt32Ty();
    if (current->getType() != word)
      refuse();
    Value *address = builder.CreatePtrToInt(current->getOperand(0), builder.getInt64Ty());
    if (auto *load = dyn_cast<LoadInst>(current); load && isAcquireOrStronger(load->getOrdering()))
      return callHook("standinLoadAcquire", word, {address, builder.getInt32(line())});
    auto *update = dyn_cast<AtomicRMWInst>(current);
    if (!update || update->getOperation() != AtomicRMWInst::Add)
      refuse();
    return callHook("standinAtomicAdd", word,
                    {address, update->getValOperand(), builder.getInt32(line())});
  }

  Value *emulate(StringRef name, CallInst &call) {
    Type *type = call.getType();
    Type *word = builder.getInt32Ty();
    if (auto offset = registerOffset(name))
      return builder.CreateLoad(word, builder.CreatePtrAdd(registers, builder.getInt64(*offset)));
    if (name == "barrier.cta.sync.aligned.all" && call.getArgOperand(0) == builder.getInt32(0))
      return callHook("standinBarrier", type, builder.getInt32(line()));

    StringRef operation = name.rsplit('.').first;
    if (auto mode = shuffleMode(operation); mode && !type->isStructTy()) {
      Value *received =
          callHook("standinShuffle", word,
                   {builder.getInt32(to_underlying(*mode)), call.getArgOperand(0),
                    builder.CreateBitCast(call.getArgOperand(1), word), call.getArgOperand(2),
                    call.getArgOperand(3), builder.getInt32(line())});
      return builder.CreateBitCast(received, type);
    }
    if (operation == "sqrt.rn")
      return builder.CreateUnaryIntrinsic(Intrinsic::sqrt, call.getArgOperand(0));

    bool flushes = operation.consume_back(".ftz");
    auto function = approximation(operation);
    if (!function || !type->isFloatTy())
      refuse();
    return callHook("standinApproximate", type,
                    {builder.getInt32(to_underlying(*function)), builder.getInt32(flushes),
                     call.getArgOperand(0)});
  }

  Module &module;
  const AsmParserContext &locations;
  Constant *registers;
  IRBuilder<> builder;
  Instruction *current = nullptr;
};

/// Gives each shared array its address, and remembers which functions can reach it.
class SharedLayout {
public:
  explicit SharedLayout(Module &module) {
    uint64_t dynamicAlignment = 1;
    for (GlobalVariable &global : module.globals()) {
      if (global.getAddressSpace() != Shared && !global.use_empty())
        throw Untranslatable(formatv("the stand-in supports no global variable outside shared "
                                     "memory, such as @{0}",
                                     global.getName()));
      if (global.isDeclaration())
        dynamicAlignment = std::max(dynamicAlignment, alignmentOf(global).value());
    }
    dynamicAddress = slotAddress(firstSharedSlot, dynamicAlignment);

    for (GlobalVariable &global : make_early_inc_range(module.globals())) {
      uint64_t address = global.isDeclaration() ? dynamicAddress : placeStatic(global);
      global.replaceAllUsesWith(ConstantExpr::getIntToPtr(
          ConstantInt::get(Type::getInt64Ty(module.getContext()), address), global.getType()));
      global.eraseFromParent();
    }
  }

  struct StaticArray {
    SharedArray place;
    Align alignment;
  };

  DenseMap<const Function *, SmallVector<StaticArray>> staticArrays;
  uint64_t dynamicAddress;

private:
  static Align alignmentOf(const GlobalVariable &global) {
    return global.getDataLayout().getValueOrABITypeAlignment(global.getAlign(),
                                                             global.getValueType());
  }

  uint64_t placeStatic(GlobalVariable &global) {
    StaticArray array{{slotAddress(++lastSlot, alignmentOf(global).value()),
                       global.getDataLayout().getTypeAllocSize(global.getValueType())},
                      alignmentOf(global)};
    // Follows uses through constant expressions, and from functions to their callers.
    SetVector<Value *> reaching;
    reaching.insert(&global);
    for (size_t i = 0; i < reaching.size(); ++i) {
      if (auto *function = dyn_cast<Function>(reaching[i]))
        staticArrays[function].push_back(array);
      for (User *user : reaching[i]->users())
        reaching.insert(isa<Instruction>(user) ? cast<Instruction>(user)->getFunction() : user);
    }
    return array.place.address;
  }

  uint64_t lastSlot = firstSharedSlot;
};

uint64_t maxThreads(const Function &kernel) {
  uint64_t threads = maxBlockThreads;
  for (Attribute attribute : kernel.getAttributes().getFnAttrs()) {
    StringRef name = attribute.isStringAttribute() ? attribute.getKindAsString() : "";
    if (name == "nvvm.maxntid") {
      threads = 1;
      for (StringRef extent : split(attribute.getValueAsString(), ','))
        threads *= std::stoul(extent.str());
    } else if (name.starts_with("nvvm.") &&
               !is_contained({"nvvm.kernel", "nvvm.minctasm", "nvvm.maxnreg"}, name)) {
      throw Untranslatable(
          formatv("{0}: the stand-in does not support the attribute {1}", kernel.getName(), name));
    }
  }
  return std::min<uint64_t>(threads, maxBlockThreads);
}

void requireAtMost(const Function &kernel, uint64_t bytes, uint64_t limit, StringRef what) {
  if (bytes > limit)
    throw Untranslatable(formatv("{0} has {1} bytes of {2}, and the limit is {3}", kernel.getName(),
                                 bytes, what, limit));
}

SmallVector<uint64_t> parameterSizes(const Function &kernel) {
  SmallVector<uint64_t> sizes;
  uint64_t total = 0;
  for (const Argument &parameter : kernel.args()) {
    Type *type = parameter.getType();
    if (parameter.hasByValAttr() ||
        !(type->isPointerTy() || type->isIntegerTy(32) || type->isIntegerTy(64) ||
          type->isFloatTy() || type->isDoubleTy()))
      throw Untranslatable(formatv("{0}: the stand-in does not support the parameter {1}",
                                   kernel.getName(), parameter));
    sizes.push_back(kernel.getDataLayout().getTypeStoreSize(type));
    total = alignTo(total, sizes.back()) + sizes.back();
  }
  requireAtMost(kernel, total, maxParameterBytes, "parameters");
  return sizes;
}

/// Moves a kernel's body into a function without parameters. Arguments are loaded where they are
/// used, so that a thousand fibers do not each keep a copy of hundreds of them.
Function *takeBody(Function &kernel, Constant *arguments) {
  IRBuilder<> builder(kernel.getContext());
  Function *body =
      Function::Create(FunctionType::get(builder.getVoidTy(), false), GlobalValue::InternalLinkage,
                       kernel.getName() + ".thread", kernel.getParent());
  body->splice(body->end(), &kernel);
  for (Argument &parameter : kernel.args()) {
    Value *word = builder.CreateConstGEP1_64(builder.getInt64Ty(), arguments, parameter.getArgNo());
    while (!parameter.use_empty()) {
      Use &use = *parameter.use_begin();
      auto *phi = dyn_cast<PHINode>(use.getUser());
      builder.SetInsertPoint(phi ? phi->getIncomingBlock(use)->getTerminator()
                                 : cast<Instruction>(use.getUser()));
      Value *value = builder.CreateLoad(parameter.getType(), word);
      if (phi)
        phi->setIncomingValueForBlock(phi->getIncomingBlock(use), value);
      else
        use.set(value);
    }
  }
  return body;
}

/// Returns a constant laid out as a Kernel.
Constant *describe(Function &kernel, const SharedLayout &shared, Constant *arguments) {
  Module &module = *kernel.getParent();
  IRBuilder<> builder(module.getContext());
  auto words = [&](ArrayRef<uint64_t> values) {
    return definePrivate(module, ConstantDataArray::get(module.getContext(), values), true);
  };

  SmallVector<uint64_t> arrays;
  uint64_t sharedBytes = 0;
  for (auto [place, alignment] : shared.staticArrays.lookup(&kernel)) {
    arrays.append({place.address, place.bytes});
    sharedBytes = alignTo(sharedBytes, alignment) + place.bytes;
  }
  requireAtMost(kernel, sharedBytes, defaultSharedBytes, "static shared memory");

  SmallVector<uint64_t> sizes = parameterSizes(kernel);
  return ConstantStruct::getAnon(
      {builder.CreateGlobalString(kernel.getName(), "", 0, &module), takeBody(kernel, arguments),
       builder.getInt64(sizes.size()), words(sizes), builder.getInt64(arrays.size() / 2),
       words(arrays), builder.getInt64(sharedBytes), builder.getInt64(maxThreads(kernel))});
}

} // namespace

void retarget(Module &module, const AsmParserContext &locations) {
  IRBuilder<> builder(module.getContext());
  SharedLayout shared(module);
  auto zeros = [&](uint64_t bytes) {
    return definePrivate(module, Constant::getNullValue(ArrayType::get(builder.getInt8Ty(), bytes)),
                         false);
  };
  Constant *registers = zeros(sizeof(SpecialRegisters));
  Constant *arguments = zeros(maxParameterBytes / sizeof(uint32_t) * sizeof(uint64_t));

  InstructionRewriter rewriter(module, locations, registers);
  SmallVector<Function *> kernels;
  for (Function &function : module) {
    if (function.isDeclaration())
      continue;
    rewriter.rewrite(function);
    if (function.getCallingConv() == CallingConv::PTX_Kernel) {
      kernels.push_back(&function);
    } else {
      function.setAttributes({});
      function.setLinkage(GlobalValue::InternalLinkage);
    }
  }

  SmallVector<Constant *> descriptions;
  for (Function *kernel : kernels) {
    descriptions.push_back(describe(*kernel, shared, arguments));
    kernel->deleteBody();
  }
  Constant *table = ConstantStruct::getAnon(
      {builder.getInt64(kernels.size()),
       definePrivate(module, ConstantStruct::getAnon(module.getContext(), descriptions), true),
       builder.getInt64(shared.dynamicAddress), registers, arguments});
  module.getOrInsertGlobal(kernelTableSymbol, table->getType())->setInitializer(table);
}

} // namespace cassmc::standin
