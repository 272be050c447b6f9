#include "compiler/Autodiff/Sweep.h"
#include "dialects/LinOp/LinOp.h"

using namespace mlir;

namespace cassmc::autodiff {
namespace {

/// The values that a scalar rule is written in.
struct Point {
  Operation *op;
  Expr result, cotangent;

  Expr operand(unsigned index) const { return {result.builder(), op->getOperand(index)}; }
  Expr argument() const { return operand(0); }
};

/// `Partial` gives the contribution to one operand.
template <typename Op, Expr (*Partial)(Point, unsigned operand)>
LogicalResult pullBackScalar(Op op, Sweep &sweep) {
  Builder &b = sweep.builder();
  Point point{op, {b, op.getResult()}, {b, sweep.cotangent(op.getResult())}};
  for (OpOperand &operand : op->getOpOperands())
    sweep.accumulate(operand.get(), [&] { return Partial(point, operand.getOperandNumber()); });
  return success();
}

template <typename Op, Expr (*Partial)(Point, unsigned operand)>
void attach(MLIRContext &context) {
  attachRule<Op, pullBackScalar<Op, Partial>>(context);
}

Expr add(Point x, unsigned /*operand*/) { return x.cotangent; }
Expr subtract(Point x, unsigned operand) { return operand == 0 ? x.cotangent : -x.cotangent; }
Expr negate(Point x, unsigned /*operand*/) { return -x.cotangent; }
Expr multiply(Point x, unsigned operand) { return x.cotangent * x.operand(1 - operand); }
Expr divide(Point x, unsigned operand) {
  Expr divisor = x.operand(1);
  return operand == 0 ? x.cotangent / divisor : -(x.cotangent * x.result / divisor);
}
Expr choose(Point x, unsigned operand) {
  Expr condition = x.operand(0);
  return operand == 1 ? where(condition, x.cotangent)
                      : select(condition, x.cotangent.like(0), x.cotangent);
}
Expr convert(Point x, unsigned /*operand*/) { return x.cotangent.to(x.argument().type()); }
Expr exponential(Point x, unsigned /*operand*/) { return x.cotangent * x.result; }
Expr logarithm(Point x, unsigned /*operand*/) { return x.cotangent / x.argument(); }
Expr sine(Point x, unsigned /*operand*/) { return x.cotangent * cos(x.argument()); }
Expr cosine(Point x, unsigned /*operand*/) { return -(x.cotangent * sin(x.argument())); }
Expr squareRoot(Point x, unsigned /*operand*/) { return 0.5 * x.cotangent / x.result; }
Expr radial(Point x, unsigned /*operand*/) {
  Builder &b = x.result.builder();
  linop::Profile profile = cast<linop::RadialValueOp>(x.op).getProfile();
  return x.cotangent * Expr(b, linop::RadialSlopeOp::create(b, profile, x.argument()));
}

} // namespace

void attachScalarRules(MLIRContext &context) {
  attach<arith::AddFOp, add>(context);
  attach<arith::SubFOp, subtract>(context);
  attach<arith::NegFOp, negate>(context);
  attach<arith::MulFOp, multiply>(context);
  attach<arith::DivFOp, divide>(context);
  attach<arith::SelectOp, choose>(context);
  attach<arith::ExtFOp, convert>(context);
  attach<arith::TruncFOp, convert>(context);
  attach<math::ExpOp, exponential>(context);
  attach<math::LogOp, logarithm>(context);
  attach<math::SinOp, sine>(context);
  attach<math::CosOp, cosine>(context);
  attach<math::SqrtOp, squareRoot>(context);
  attach<linop::RadialValueOp, radial>(context);
}

} // namespace cassmc::autodiff
