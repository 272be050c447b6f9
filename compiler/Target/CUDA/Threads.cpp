#include "compiler/Target/CUDA/Threads.h"

#include "mlir/Dialect/Arith/IR/Arith.h"
#include "mlir/Dialect/GPU/IR/GPUDialect.h"
#include "mlir/Dialect/LLVMIR/LLVMDialect.h"
#include "mlir/Dialect/SCF/IR/SCF.h"

using namespace mlir;

namespace cassmc::cuda {

constexpr unsigned sharedAddressSpace = 3, sharedAlignment = 16;

Expr threadIndex(Builder &b) {
  return Expr(b, gpu::ThreadIdOp::create(b, gpu::Dimension::x, b.getIndexAttr(blockSize)))
      .to(b.getI32Type());
}

Expr blockIndex(Builder &b) {
  return Expr(b, gpu::BlockIdOp::create(b, gpu::Dimension::x)).to(b.getI64Type());
}

Expr blockCount(Builder &b) {
  return Expr(b, gpu::GridDimOp::create(b, gpu::Dimension::x)).to(b.getI64Type());
}

void barrier(Builder &b) { gpu::BarrierOp::create(b); }

/// The scheme of CUDA's cooperative groups. The blocks' additions come to 2^31, so the counter's
/// top bit flips when the last one arrives, and its other bits are zero again: it cannot run out.
void gridBarrier(Expr counter) {
  Builder &b = counter.builder();
  StringRef scope = "device";
  Type word = b.getI32Type();
  barrier(b);
  when(equal(threadIndex(b), 0), [&] {
    Expr rest = ((int64_t{1} << 31) + 1 - blockCount(b)).to(word);
    Expr share = select(equal(blockIndex(b), 0), rest, rest.like(1));
    // The NVPTX back end would drop a release on the addition itself.
    LLVM::FenceOp::create(b, LLVM::AtomicOrdering::release, scope);
    Value before = LLVM::AtomicRMWOp::create(b, LLVM::AtomicBinOp::add, counter, share,
                                             LLVM::AtomicOrdering::monotonic, scope);
    repeat({b, before}, [&](Expr old) {
      auto now = LLVM::LoadOp::create(b, word, counter, /*alignment=*/4);
      now.setOrdering(LLVM::AtomicOrdering::acquire);
      now.setSyncscope(scope);
      return Repeat{Expr(b, arith::XOrIOp::create(b, now, old)) > -1, old};
    });
  });
  barrier(b);
}

Expr warpSum(Expr value, int64_t lanes) {
  Builder &b = value.builder();
  for (auto distance = static_cast<int32_t>(lanes / 2); distance > 0; distance /= 2)
    value =
        value + Expr(b, gpu::ShuffleOp::create(b, value, distance, warpSize, gpu::ShuffleMode::XOR)
                            .getShuffleResult());
  return value;
}

static Expr approximate(StringRef intrinsic, Expr x) {
  Builder &b = x.builder();
  return {b, LLVM::CallIntrinsicOp::create(b, x.type(), b.getStringAttr(intrinsic), Value(x))
                 .getResult(0)};
}

const target::Shortcuts *shortcutsFor(Type element) {
  static constexpr target::Shortcuts instructions{
      [](Expr x) { return approximate("llvm.nvvm.rsqrt.approx.ftz.f", x); },
      [](Expr x) { return approximate("llvm.nvvm.ex2.approx.ftz", x); }};
  return element.isF32() ? &instructions : nullptr;
}

/// Arrays of one size and type are one global, so that equal kernels stay equal. `copy` tells
/// apart those that a kernel uses side by side.
static Pointer sharedGlobal(Builder &b, Type element, int64_t count, unsigned copy) {
  auto module = b.getInsertionBlock()->getParent()->getParentOfType<gpu::GPUModuleOp>();
  std::string name;
  llvm::raw_string_ostream(name) << "shared_" << count << 'x' << element << '_' << copy;
  auto global = module.lookupSymbol<LLVM::GlobalOp>(name);
  if (!global) {
    OpBuilder::InsertionGuard guard(b);
    b.setInsertionPointToStart(module.getBody());
    global =
        LLVM::GlobalOp::create(b, LLVM::LLVMArrayType::get(element, count), /*isConstant=*/false,
                               count ? LLVM::Linkage::Internal : LLVM::Linkage::External, name,
                               Attribute(), sharedAlignment, sharedAddressSpace);
  }
  return {{b, LLVM::AddressOfOp::create(b, global)}, element};
}

static SmallVector<LLVM::AddressOfOp> sharedArraysInUse(Builder &b) {
  SmallVector<LLVM::AddressOfOp> arrays;
  b.getInsertionBlock()->getParent()->getParentOfType<FunctionOpInterface>().walk(
      [&](LLVM::AddressOfOp array) { arrays.push_back(array); });
  return arrays;
}

Pointer sharedArray(Builder &b, Type element, int64_t count) {
  return sharedGlobal(b, element, count, sharedArraysInUse(b).size());
}

Pointer dynamicSharedMemory(Builder &b) { return sharedGlobal(b, b.getI8Type(), 0, 0); }

Exprs loadAligned(const Pointer &first, int64_t count) {
  Builder &b = first.address.builder();
  Value all = LLVM::LoadOp::create(b, VectorType::get(count, first.element), first.address,
                                   sharedAlignment);
  return llvm::map_to_vector<8>(llvm::seq(count), [&](int64_t at) {
    return Expr(b, LLVM::ExtractElementOp::create(b, all, integer(b, at)));
  });
}

int64_t overlaySharedArrays(Builder &b) {
  OpBuilder::InsertionGuard guard(b);
  int64_t bytes = 0;
  for (LLVM::AddressOfOp array : sharedArraysInUse(b)) {
    auto global =
        SymbolTable::lookupNearestSymbolFrom<LLVM::GlobalOp>(array, array.getGlobalNameAttr());
    b.setInsertionPoint(array);
    array.replaceAllUsesWith(Value((dynamicSharedMemory(b) + bytes).address));
    array.erase();
    bytes += static_cast<int64_t>(
        llvm::alignTo(DataLayout().getTypeSize(global.getType()), sharedAlignment));
  }
  return bytes;
}

void acrossBlock(Expr count, function_ref<void(Expr)> body) {
  Expr thread = threadIndex(count.builder()).to(count.type());
  if (count.known().value_or(INT64_MAX) <= blockSize)
    when(thread < count, [&] { body(thread); });
  else
    loop({thread, count}, blockSize, body);
}

void repeat(Expr first, function_ref<Repeat(Expr)> body) {
  Builder &b = first.builder();
  auto op = scf::WhileOp::create(b, first.type(), ValueRange(Value(first)), nullptr, nullptr);
  OpBuilder::InsertionGuard guard(b);
  b.setInsertionPointToStart(op.getBeforeBody());
  auto [again, with] = body({b, op.getBeforeArguments().front()});
  scf::ConditionOp::create(b, again, Value(with));
  b.setInsertionPointToStart(op.getAfterBody());
  scf::YieldOp::create(b, op.getAfterArguments());
}

} // namespace cassmc::cuda
