// The ops of linear algebra, each with dense matrices as its reference.
#pragma once

#include "tests/operators/Program.h"

namespace cassmc::test {

inline const std::array<const char *, 4> profiles = {"matern12", "matern32", "matern52", "rbf"};

/// Adds ops to a program.
class Operators {
public:
  explicit Operators(Program &program) : program(program) {}

  Value identity(const Shape &shape);
  Value unit(int64_t length, int64_t position);
  Value dense(const Value &entries, size_t rowAxes);
  Value diagonal(const Value &entries);
  Value blockSparse(const Value &weights, const Value &block, int64_t columns);
  Value kernel(const std::string &profile, const Value &positions);

  Value kron(const Value &left, const Value &right);
  Value sum(const Value &left, const Value &right);
  Value product(const Value &left, const Value &right);
  Value scale(const Value &input, double factor);
  Value transpose(const Value &input);
  Value lowRank(const Value &factor);
  Value congruence(const Value &map, const Value &inner);
  Value inverse(const Value &input);
  Value orthonormalize(const Value &input, const Value &metric);

  Value apply(const Value &input, const Value &array, int64_t axis);
  Value toArray(const Value &input);
  Value diag(const Value &input);
  Value trace(const Value &input);
  Value logdet(const Value &input);

  /// The root and the log-determinant. With `dropDependent`, the op gets a cutoff.
  Values inverseRoot(const Value &matrix, bool dropDependent = false);

  /// A new parameter, as a dense operator.
  Value denseParameter(const Shape &rows, const Shape &columns) {
    return dense(program.parameter(rows + columns), rows.size());
  }

private:
  Program &program;
};

} // namespace cassmc::test
