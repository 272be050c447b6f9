#include "compiler/Target/CPU/Shortcuts.h"

using namespace mlir;

namespace cassmc::cpu {
namespace {

constexpr int64_t avx512Lanes = 16;

Expr word(Expr near, unsigned bits, int64_t value) {
  return Expr::constant(near.builder(), near.builder().getIntegerType(bits),
                        static_cast<double>(value));
}

/// An intrinsic with every lane enabled. Those that round take the current mode as an operand.
Expr unmasked(StringRef name, ArrayRef<Expr> operands, bool rounds) {
  constexpr int64_t currentRounding = 4;
  Expr first = operands.front();
  SmallVector<Value> arguments(operands.begin(), operands.end());
  arguments.append({first, word(first, avx512Lanes, -1)});
  if (rounds)
    arguments.push_back(word(first, 32, currentRounding));
  Builder &b = first.builder();
  StringAttr intrinsic = b.getStringAttr("llvm.x86.avx512." + name + ".ps.512");
  return {b, LLVM::CallIntrinsicOp::create(b, first.type(), intrinsic, arguments).getResult(0)};
}

Expr roughInverseRoot(Expr x) {
  Exprs vectors = splitVector(x, avx512Lanes);
  for (Expr &vector : vectors)
    vector = unmasked("rsqrt14", vector, /*rounds=*/false);
  return joinVectors(vectors);
}

/// 2^x = 2^floor(x) p(x - floor(x)).
Expr powerOfTwo(Expr x) {
  // The quintic that meets 2^x at 0 and 1 and has the least relative error between: 9.2e-8.
  constexpr double coefficients[] = {0.0018793188, 0.00899099471, 0.0558186763,
                                     0.240159271,  0.693151739,   1};
  constexpr int64_t downwardsAndQuietly = 9;
  Exprs exponents = splitVector(x, avx512Lanes), fractions;
  for (Expr exponent : exponents)
    fractions.push_back(
        unmasked("mask.reduce", {exponent, word(x, 32, downwardsAndQuietly)}, /*rounds=*/true));
  Expr fraction = joinVectors(fractions), series = x.like(coefficients[0]);
  for (double coefficient : llvm::drop_begin(coefficients))
    series = series * fraction + coefficient;
  Exprs powers = splitVector(series, avx512Lanes);
  for (auto [power, exponent] : llvm::zip(powers, exponents))
    power = unmasked("mask.scalef", {power, exponent}, /*rounds=*/true);
  return joinVectors(powers);
}

} // namespace

const target::Shortcuts *shortcutsFor(const Machine &machine, Type element) {
  static constexpr target::Shortcuts avx512{roughInverseRoot, powerOfTwo};
  return element.isF32() && machine.lanes(element) == avx512Lanes ? &avx512 : nullptr;
}

} // namespace cassmc::cpu
