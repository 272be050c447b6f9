// The body of a map, as a tree that can be both printed and evaluated.
#pragma once

#include <array>
#include <cmath>
#include <cstdio>
#include <functional>
#include <span>
#include <string>
#include <vector>

namespace cassmc::test {

struct Formula {
  Formula(double constant) : evaluate([=](std::span<const double>) { return constant; }) {
    std::array<char, 32> digits{};
    std::snprintf(digits.data(), digits.size(), "%.17e", constant);
    op = std::string("arith.constant ") + digits.data();
  }

  static Formula unary(const std::string &op, const Formula &a, auto function) {
    return {op, {a}, [=, a = a.evaluate](auto x) { return function(a(x)); }};
  }

  static Formula binary(const std::string &op, const Formula &a, const Formula &b, auto function) {
    return {
        op, {a, b}, [=, a = a.evaluate, b = b.evaluate](auto x) { return function(a(x), b(x)); }};
  }

  using Evaluate = std::function<double(std::span<const double> elements)>;

  Formula(std::string op, std::vector<Formula> operands, Evaluate evaluate)
      : op(std::move(op)), operands(std::move(operands)), evaluate(std::move(evaluate)) {}

  /// An op's text up to its operands, or the name of a value.
  std::string op;
  std::vector<Formula> operands;
  Evaluate evaluate;
};

/// The element of the map's input at `position`.
inline Formula in(size_t position) {
  return {"%x" + std::to_string(position), {}, [=](auto x) { return x[position]; }};
}

inline Formula operator+(const Formula &a, const Formula &b) {
  return Formula::binary("arith.addf", a, b, std::plus<>());
}
inline Formula operator-(const Formula &a, const Formula &b) {
  return Formula::binary("arith.subf", a, b, std::minus<>());
}
inline Formula operator*(const Formula &a, const Formula &b) {
  return Formula::binary("arith.mulf", a, b, std::multiplies<>());
}
inline Formula operator/(const Formula &a, const Formula &b) {
  return Formula::binary("arith.divf", a, b, std::divides<>());
}
inline Formula operator-(const Formula &a) {
  return Formula::unary("arith.negf", a, std::negate<>());
}
inline Formula exp(const Formula &a) {
  return Formula::unary("math.exp", a, [](double x) { return std::exp(x); });
}
inline Formula log(const Formula &a) {
  return Formula::unary("math.log", a, [](double x) { return std::log(x); });
}
inline Formula sin(const Formula &a) {
  return Formula::unary("math.sin", a, [](double x) { return std::sin(x); });
}
inline Formula cos(const Formula &a) {
  return Formula::unary("math.cos", a, [](double x) { return std::cos(x); });
}
inline Formula sqrt(const Formula &a) {
  return Formula::unary("math.sqrt", a, [](double x) { return std::sqrt(x); });
}

/// a < b ? yes : no
inline Formula ifLess(const Formula &a, const Formula &b, const Formula &yes, const Formula &no) {
  Formula less = Formula::binary("arith.cmpf olt,", a, b, std::less<>());
  return {"arith.select", {less, yes, no}, [=](auto x) {
            return less.evaluate(x) != 0 ? yes.evaluate(x) : no.evaluate(x);
          }};
}

} // namespace cassmc::test
