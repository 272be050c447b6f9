// Arithmetic on SSA values, written as formulas.
#pragma once

#include "mlir/IR/Builders.h"

#include <concepts>

namespace cassmc {

using Builder = mlir::ImplicitLocOpBuilder;

/// A float or signed integer, or a vector of them. Each operation adds an op at the builder's
/// insertion point, unless it folds. A scalar that meets a vector is broadcast.
class Expr {
public:
  Expr() = default;
  Expr(Builder &builder, mlir::Value value) : owner(&builder), value(value) {}

  /// A constant of any numeric type.
  static Expr constant(Builder &builder, mlir::Type type, double number);

  operator mlir::Value() const { return value; }
  explicit operator bool() const { return static_cast<bool>(value); }
  Builder &builder() const { return *owner; }
  mlir::Type type() const { return value.getType(); }
  mlir::Type element() const;

  /// A constant of this value's type.
  Expr like(double number) const { return constant(*owner, type(), number); }

  /// The value of an integer constant.
  std::optional<int64_t> known() const;

  /// The same number with another element type.
  Expr to(mlir::Type element) const;

  /// A scalar repeated into the shape of `type`. Anything else is returned as it is.
  Expr broadcastLike(mlir::Type type) const;

  /// Applies an op that takes this value alone.
  template <typename Op, typename... Attributes>
  Expr apply(Attributes... attributes) const {
    return {*owner, owner->createOrFold<Op>(value, attributes...)};
  }

private:
  Builder *owner = nullptr;
  mlir::Value value;
};

template <typename T>
concept Number = std::integral<T> || std::floating_point<T>;

#define CASSMC_BINARY(name)                                                                        \
  Expr name(Expr left, Expr right);                                                                \
  Expr name(Expr left, Number auto right) {                                                        \
    return name(left, left.like(static_cast<double>(right)));                                      \
  }                                                                                                \
  Expr name(Number auto left, Expr right) {                                                        \
    return name(right.like(static_cast<double>(left)), right);                                     \
  }
CASSMC_BINARY(operator+)
CASSMC_BINARY(operator-)
CASSMC_BINARY(operator*)
CASSMC_BINARY(operator/)
CASSMC_BINARY(operator%)
CASSMC_BINARY(operator&)
CASSMC_BINARY(operator|)
CASSMC_BINARY(operator<)
CASSMC_BINARY(operator>)
CASSMC_BINARY(operator<=)
CASSMC_BINARY(equal)
CASSMC_BINARY(min)
CASSMC_BINARY(max)
CASSMC_BINARY(ceilDiv)
#undef CASSMC_BINARY

Expr operator-(Expr value);
Expr select(Expr condition, Expr ifTrue, Expr ifFalse);
/// `value` where the condition holds, and zero elsewhere.
Expr where(Expr condition, Expr value);
Expr exp(Expr value);
Expr log(Expr value);
Expr sqrt(Expr value);
Expr sin(Expr value);
Expr cos(Expr value);

} // namespace cassmc
