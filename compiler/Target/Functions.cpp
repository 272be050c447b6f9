#include "compiler/Target/Functions.h"

#include <numbers>

using namespace mlir;

namespace cassmc::target {

static Expr bitsOf(Expr value) {
  Builder &b = value.builder();
  Type bits = b.getIntegerType(value.element().getIntOrFloatBitWidth());
  if (auto lanes = dyn_cast<VectorType>(value.type()))
    bits = lanes.clone(bits);
  return {b, b.createOrFold<arith::BitcastOp>(bits, value)};
}

/// exp(sign x) = 2^k exp(r) with |r| <= ln(2) / 2, for a result in the normal range.
static Expr expInRange(Expr x, double sign) {
  Builder &b = x.builder();
  bool single = x.element().isF32();
  int fractionBits = single ? 23 : 52;
  int degree = single ? 6 : 13;

  // Adding this leaves k, rounded to an integer, in the low bits.
  double shifter = 1.5 * std::ldexp(1, fractionBits);
  Expr shifted = x * (sign * std::numbers::log2e) + shifter;
  Expr k = shifted - shifter;
  // In double precision ln 2 comes in two parts, the first so short that its product is exact.
  constexpr double shortLn2 = 0x1.62e42fefp-1, restOfLn2 = 0x1.473de6af278edp-34;
  Expr r = single ? x - k * (sign * std::numbers::ln2)
                  : x - k * (sign * shortLn2) - k * (sign * restOfLn2);

  auto coefficient = [&](int power) { return std::pow(sign, power) / std::tgamma(power + 1); };
  Expr series = x.like(coefficient(degree));
  for (int power = degree - 1; power >= 0; --power)
    series = series * r + coefficient(power);

  Expr exponent = bitsOf(shifted) * std::ldexp(1, fractionBits);
  return {b, arith::BitcastOp::create(b, x.type(), bitsOf(series) + exponent)};
}

Expr polynomialExp(Expr x) {
  double limit = x.element().isF32() ? 87 : 708;
  Expr value = select(x < -limit, x.like(0), expInRange(min(x, limit), 1));
  return select(equal(x, x), value, x);
}

Expr polynomialLog(Expr x) {
  Builder &b = x.builder();
  Expr wide = x.to(b.getF64Type());
  // x = 2^k m with m between 1 / sqrt(2) and sqrt(2), and log m = 2 atanh((m - 1) / (m + 1)).
  Expr bits = bitsOf(wide);
  Expr k(b, arith::ShRSIOp::create(b, bits - bitsOf(wide.like(std::numbers::sqrt2 / 2)),
                                   bits.like(52)));
  Expr m(b, arith::BitcastOp::create(b, wide.type(), bits - k * 0x1p52));
  Expr ratio = (m - 1) / (m + 1), squared = ratio * ratio;
  constexpr int lastPower = 21;
  Expr series = wide.like(2.0 / lastPower);
  for (int power = lastPower - 2; power > 0; power -= 2)
    series = series * squared + 2.0 / power;
  Expr value = k.to(b.getI32Type()).to(b.getF64Type()) * std::numbers::ln2 + ratio * series;

  constexpr double infinity = std::numeric_limits<double>::infinity();
  Expr undefined = select(equal(x, 0), x.like(-infinity), x.like(std::nan("")));
  return select(x > 0, select(x < infinity, value.to(x.element()), x), undefined);
}

Expr polynomialSin(Expr x, double turns) {
  constexpr double turn = 2 * std::numbers::pi, shifter = 0x1.8p52;
  // In turns from the nearest peak, about which the sine is even.
  Expr fromPeak = x.to(x.builder().getF64Type()) * (1 / turn) + (turns - 0.25);
  fromPeak = fromPeak - ((fromPeak + shifter) - shifter);
  Expr angle = (0.25 - max(fromPeak, -fromPeak)) * turn, squared = angle * angle;
  constexpr int lastPower = 21;
  Expr series = angle.like(1 / std::tgamma(lastPower + 1));
  for (int power = lastPower - 2; power > 0; power -= 2)
    series = 1 / std::tgamma(power + 1) - series * squared;
  return (angle * series).to(x.element());
}

Radial radial(linop::Profile profile, Expr squaredDistance, const Shortcuts *shortcuts) {
  using std::numbers::ln2, std::numbers::log2e;
  Builder &b = squaredDistance.builder();
  bool single = squaredDistance.element().isF32();
  // Kernel values stop falling far below rounding error, before their products turn subnormal.
  double farthest = single ? 40 : 200;
  if (profile == linop::Profile::Rbf) {
    Expr squared = min(squaredDistance, 2 * farthest);
    Expr value =
        shortcuts ? shortcuts->powerOfTwo(squared * (-0.5 * log2e)) : expInRange(0.5 * squared, -1);
    return {value, -0.5 * value};
  }

  Expr squared = min(max(squaredDistance, single ? 1e-30 : 1e-200), farthest * farthest);
  Expr distance, reciprocal, decay;
  // An estimate and one Newton step are much faster than a square root.
  if (shortcuts) {
    Expr estimate = shortcuts->roughInverseRoot(squared), roughDistance = squared * estimate;
    Expr correction = roughDistance * estimate - 3;
    Expr exponent = roughDistance * (0.5 * log2e) * correction;
    reciprocal = estimate * -0.5 * correction;
    distance = exponent * -ln2;
    decay = shortcuts->powerOfTwo(exponent);
  } else if (single) {
    using enum arith::FastMathFlags;
    reciprocal = {b, math::RsqrtOp::create(b, squared, afn | arcp | ninf | contract)};
    distance = squared * reciprocal;
    decay = expInRange(distance, -1);
  } else {
    distance = sqrt(squared);
    reciprocal = 1 / distance;
    decay = expInRange(distance, -1);
  }
  Expr linear = distance * decay + decay;
  switch (profile) {
  case linop::Profile::Matern12:
    return {decay, -0.5 * decay * reciprocal};
  case linop::Profile::Matern32:
    return {linear, -0.5 * decay};
  case linop::Profile::Matern52:
    return {squared * (1.0 / 3) * decay + linear, (-1.0 / 6) * linear};
  case linop::Profile::Rbf:
    break;
  }
  llvm_unreachable("rbf takes no distance, and has returned above");
}

Exprs differences(ArrayRef<Expr> i, ArrayRef<Expr> j) {
  Exprs along;
  for (auto [own, other] : llvm::zip(i, j))
    along.push_back(own - other);
  return along;
}

Expr squaredNorm(ArrayRef<Expr> components) {
  Expr squared;
  for (Expr component : components)
    squared = squared ? squared + component * component : component * component;
  return squared;
}

Pair::Pair(linop::Profile profile, ArrayRef<Expr> i, ArrayRef<Expr> j, const Shortcuts *shortcuts)
    : differences(target::differences(i, j)),
      kernel(radial(profile, squaredNorm(differences), shortcuts)) {}

void Pair::addPull(Expr weight, MutableArrayRef<Expr> sums) const {
  Expr pull = weight * kernel.slope;
  for (auto [sum, difference] : llvm::zip(sums, differences))
    sum = sum + pull * difference;
}

} // namespace cassmc::target
