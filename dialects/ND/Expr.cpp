#include "dialects/ND/Expr.h"

#include "mlir/Dialect/Arith/IR/Arith.h"
#include "mlir/Dialect/Math/IR/Math.h"
#include "mlir/Dialect/Utils/StaticValueUtils.h"
#include "mlir/Dialect/Vector/IR/VectorOps.h"
#include "mlir/IR/TypeUtilities.h"

using namespace mlir;

namespace cassmc {

static Type withElement(Type type, Type element) {
  auto vector = dyn_cast<VectorType>(type);
  return vector ? vector.clone(element) : element;
}

Expr Expr::constant(Builder &builder, Type type, double number) {
  Type element = getElementTypeOrSelf(type);
  TypedAttr value = element.isFloat()
                        ? TypedAttr(builder.getFloatAttr(element, number))
                        : TypedAttr(builder.getIntegerAttr(element, static_cast<int64_t>(number)));
  if (auto vector = dyn_cast<VectorType>(type))
    value = DenseElementsAttr::get(vector, value);
  return {builder, arith::ConstantOp::create(builder, value)};
}

Type Expr::element() const { return getElementTypeOrSelf(type()); }

std::optional<int64_t> Expr::known() const { return getConstantIntValue(value); }

Expr Expr::to(Type target) const {
  Type source = element();
  if (source == target)
    return *this;
  auto convert = [&]<typename Op>() {
    return Expr(*owner, owner->createOrFold<Op>(withElement(type(), target), value));
  };
  if (source.isIndex() || target.isIndex())
    return convert.operator()<arith::IndexCastOp>();
  if (!source.isFloat() && target.isFloat())
    return source.isInteger(8) ? convert.operator()<arith::UIToFPOp>()
                               : convert.operator()<arith::SIToFPOp>();
  bool widens = source.getIntOrFloatBitWidth() < target.getIntOrFloatBitWidth();
  if (source.isFloat())
    return widens ? convert.operator()<arith::ExtFOp>() : convert.operator()<arith::TruncFOp>();
  return widens ? convert.operator()<arith::ExtSIOp>() : convert.operator()<arith::TruncIOp>();
}

Expr Expr::broadcastLike(Type shaped) const {
  if (!isa<VectorType>(shaped) || isa<VectorType>(type()))
    return *this;
  return {*owner, owner->createOrFold<vector::BroadcastOp>(withElement(shaped, type()), value)};
}

template <typename Op, typename... Attributes>
static Expr binary(Expr left, Expr right, Attributes... attributes) {
  Value first = left.broadcastLike(right.type());
  Value second = right.broadcastLike(left.type());
  return {left.builder(), left.builder().createOrFold<Op>(attributes..., first, second)};
}

template <typename FloatOp, typename IntegerOp>
static Expr arithmetic(Expr left, Expr right) {
  return left.element().isFloat() ? binary<FloatOp>(left, right) : binary<IntegerOp>(left, right);
}

static Expr compare(Expr left, Expr right, arith::CmpFPredicate floats,
                    arith::CmpIPredicate integers) {
  return left.element().isFloat() ? binary<arith::CmpFOp>(left, right, floats)
                                  : binary<arith::CmpIOp>(left, right, integers);
}

Expr operator+(Expr left, Expr right) {
  return arithmetic<arith::AddFOp, arith::AddIOp>(left, right);
}
Expr operator-(Expr left, Expr right) {
  return arithmetic<arith::SubFOp, arith::SubIOp>(left, right);
}
Expr operator*(Expr left, Expr right) {
  return arithmetic<arith::MulFOp, arith::MulIOp>(left, right);
}
// Only sizes and positions are divided as integers, and they are never negative.
Expr operator/(Expr left, Expr right) {
  return arithmetic<arith::DivFOp, arith::DivUIOp>(left, right);
}
Expr operator%(Expr left, Expr right) { return binary<arith::RemUIOp>(left, right); }
Expr ceilDiv(Expr left, Expr right) { return (left + (right - 1)) / right; }
Expr operator&(Expr left, Expr right) { return binary<arith::AndIOp>(left, right); }
Expr operator|(Expr left, Expr right) { return binary<arith::OrIOp>(left, right); }

Expr operator<(Expr left, Expr right) {
  return compare(left, right, arith::CmpFPredicate::OLT, arith::CmpIPredicate::slt);
}
Expr operator>(Expr left, Expr right) {
  return compare(left, right, arith::CmpFPredicate::OGT, arith::CmpIPredicate::sgt);
}
Expr operator<=(Expr left, Expr right) {
  return compare(left, right, arith::CmpFPredicate::OLE, arith::CmpIPredicate::sle);
}
Expr equal(Expr left, Expr right) {
  return compare(left, right, arith::CmpFPredicate::OEQ, arith::CmpIPredicate::eq);
}

// For floats these forms are single instructions, and they pass on a NaN in `left`.
Expr min(Expr left, Expr right) {
  return left.element().isFloat() ? select(right < left, right, left)
                                  : binary<arith::MinSIOp>(left, right);
}
Expr max(Expr left, Expr right) {
  return left.element().isFloat() ? select(right > left, right, left)
                                  : binary<arith::MaxSIOp>(left, right);
}

Expr operator-(Expr value) {
  return value.element().isFloat() ? value.apply<arith::NegFOp>() : 0 - value;
}

Expr select(Expr condition, Expr ifTrue, Expr ifFalse) {
  Expr first = ifTrue.broadcastLike(ifFalse.type()).broadcastLike(condition.type());
  Value second = ifFalse.broadcastLike(first.type());
  return {first.builder(), first.builder().createOrFold<arith::SelectOp>(condition, first, second)};
}

Expr where(Expr condition, Expr value) { return select(condition, value, value.like(0)); }
Expr exp(Expr value) { return value.apply<math::ExpOp>(); }
Expr log(Expr value) { return value.apply<math::LogOp>(); }
Expr sin(Expr value) { return value.apply<math::SinOp>(); }
Expr cos(Expr value) { return value.apply<math::CosOp>(); }
Expr sqrt(Expr value) { return value.apply<math::SqrtOp>(); }

} // namespace cassmc
