#include "compiler/Autodiff/Sweep.h"
#include "dialects/LinOp/LinOp.h"

using namespace mlir;

namespace cassmc::autodiff {
namespace {

/// The values that a scalar rule is written in.
struct Point {
  Operation *op;
  Expr result, cotangent;

  Expr operator[](unsigned operand) const { return {result.builder(), op->getOperand(operand)}; }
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
Expr multiply(Point x, unsigned operand) { return x.cotangent * x[1 - operand]; }
Expr divide(Point x, unsigned operand) {
  return operand == 0 ? x.cotangent / x[1] : -(x.cotangent * x.result / x[1]);
}
Expr choose(Point x, unsigned operand) {
  return operand == 1 ? where(x[0], x.cotangent) : select(x[0], x.cotangent.like(0), x.cotangent);
}
Expr convert(Point x, unsigned /*operand*/) { return x.cotangent.to(x[0].type()); }
Expr exponential(Point x, unsigned /*operand*/) { return x.cotangent * x.result; }
Expr logarithm(Point x, unsigned /*operand*/) { return x.cotangent / x[0]; }
Expr sine(Point x, unsigned /*operand*/) { return x.cotangent * cos(x[0]); }
Expr cosine(Point x, unsigned /*operand*/) { return -(x.cotangent * sin(x[0])); }
Expr squareRoot(Point x, unsigned /*operand*/) { return 0.5 * x.cotangent / x.result; }
Expr radial(Point x, unsigned /*operand*/) {
  Builder &b = x.result.builder();
  linop::Profile profile = cast<linop::RadialValueOp>(x.op).getProfile();
  return x.cotangent * Expr(b, linop::RadialSlopeOp::create(b, profile, x[0]));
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
