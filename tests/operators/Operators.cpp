#include "tests/operators/Operators.h"

#include <Eigen/Cholesky>
#include <Eigen/Core>

namespace cassmc::test {
namespace {

using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using Matrices = std::vector<Matrix>;

/// Of a squared length: far above rounding error, and far below any direction that is meant.
constexpr double negligible = 1e-12;

Matrix asMatrix(const Tensor &tensor, int64_t rowAxes) {
  int64_t rows = elementCount({tensor.shape.begin(), tensor.shape.begin() + rowAxes});
  return Matrix::Map(tensor.values.data(), rows, tensor.size() / rows);
}

void store(const Matrix &matrix, Tensor &tensor) {
  tensor.values.assign(matrix.data(), matrix.data() + matrix.size());
}

Matrix times(const Matrix &left, const Matrix &right) { return left.lazyProduct(right); }

Matrix invert(const Matrix &matrix) {
  return Eigen::LLT<Matrix>(matrix).solve(Matrix::Identity(matrix.rows(), matrix.cols()));
}

/// Makes the columns orthonormal in `metric` from left to right, or zero if they add no direction.
Matrix gramSchmidt(const Matrix &columns, const Matrix &metric) {
  Matrix basis = Matrix::Zero(columns.rows(), columns.cols());
  for (int64_t j = 0; j < columns.cols(); ++j) {
    Matrix column = columns.col(j);
    for (int round = 0; round < 2; ++round)
      column -= times(basis, times(basis.transpose(), times(metric, column)));
    double squaredLength = times(column.transpose(), times(metric, column)).value();
    if (squaredLength > negligible)
      basis.col(j) = column / std::sqrt(squaredLength);
  }
  return basis;
}

double kernelValue(const std::string &profile, double squaredDistance) {
  double r = std::sqrt(squaredDistance);
  if (profile == "matern12")
    return std::exp(-r);
  if (profile == "matern32")
    return (1 + r) * std::exp(-r);
  if (profile == "matern52")
    return (1 + r + r * r / 3) * std::exp(-r);
  return std::exp(-r * r / 2);
}

/// Adds an op whose reference fills in a matrix of zeros. It sees an array as a single row.
Value add(Program &program, const std::string &mnemonic, const Values &operands, const Type &result,
          const std::function<void(const Matrices &, Matrix &)> &compute,
          const std::string &attributes = "") {
  auto reference = [=](const Tensors &in, Tensors &out) {
    Matrices matrices;
    for (size_t at = 0; at < in.size(); ++at)
      matrices.push_back(asMatrix(in[at], operands[at].rowAxes));
    Matrix matrix = asMatrix(out[0], result.rowAxes);
    compute(matrices, matrix);
    store(matrix, out[0]);
  };
  return program.op("linop." + mnemonic, operands, attributes, {result}, reference)[0];
}

} // namespace

Value Operators::identity(const Shape &shape) {
  return add(program, "identity", {}, Type::linear(shape, shape),
             [](const Matrices &, Matrix &y) { y.setIdentity(); });
}

Value Operators::unit(int64_t length, int64_t position) {
  return add(
      program, "unit", {}, Type::linear({}, {length}),
      [=](const Matrices &, Matrix &y) { y(position) = 1; },
      "{position = " + std::to_string(position) + "}");
}

Value Operators::dense(const Value &entries, size_t rowAxes) {
  Type type = Type::linear(entries.shape, {});
  type.rowAxes = static_cast<int64_t>(rowAxes);
  return add(program, "dense", {entries}, type, [](const Matrices &x, Matrix &y) { y = x[0]; });
}

Value Operators::diagonal(const Value &entries) {
  return add(program, "diagonal", {entries}, Type::linear(entries.shape, entries.shape),
             [](const Matrices &x, Matrix &y) { y.diagonal() = x[0].row(0); });
}

Value Operators::blockSparse(const Value &weights, const Value &block, int64_t columns) {
  return add(program, "block_sparse", {weights, block}, Type::linear(weights.shape, {columns}),
             [](const Matrices &x, Matrix &y) {
               for (int64_t i = 0; i < y.rows(); ++i)
                 y(i, std::lround(x[1](i))) = x[0](i);
             });
}

Value Operators::kernel(const std::string &profile, const Value &positions) {
  Shape points{positions.shape[0]};
  return add(program, "kernel " + profile, {positions}, Type::linear(points, points),
             [profile, dimensions = positions.shape[1]](const Matrices &x, Matrix &y) {
               auto at = Matrix::Map(x[0].data(), y.rows(), dimensions);
               for (int64_t i = 0; i < y.rows(); ++i)
                 for (int64_t j = 0; j <= i; ++j)
                   y(i, j) = y(j, i) = kernelValue(profile, (at.row(i) - at.row(j)).squaredNorm());
             });
}

Value Operators::kron(const Value &left, const Value &right) {
  return add(program, "kron", {left, right},
             Type::linear(left.rows() + right.rows(), left.columns() + right.columns()),
             [](const Matrices &x, Matrix &y) {
               int64_t rows = x[1].rows(), columns = x[1].cols();
               for (int64_t i = 0; i < y.rows(); ++i)
                 for (int64_t j = 0; j < y.cols(); ++j)
                   y(i, j) = x[0](i / rows, j / columns) * x[1](i % rows, j % columns);
             });
}

Value Operators::sum(const Value &left, const Value &right) {
  return add(program, "sum", {left, right}, left,
             [](const Matrices &x, Matrix &y) { y = x[0] + x[1]; });
}

Value Operators::product(const Value &left, const Value &right) {
  return add(program, "product", {left, right}, Type::linear(left.rows(), right.columns()),
             [](const Matrices &x, Matrix &y) { y = times(x[0], x[1]); });
}

Value Operators::scale(const Value &input, double factor) {
  return add(
      program, "scale", {input}, input, [=](const Matrices &x, Matrix &y) { y = factor * x[0]; },
      "{factor = " + std::to_string(factor) + "}");
}

Value Operators::transpose(const Value &input) {
  return add(program, "transpose", {input}, Type::linear(input.columns(), input.rows()),
             [](const Matrices &x, Matrix &y) { y = x[0].transpose(); });
}

Value Operators::lowRank(const Value &factor) {
  return add(program, "low_rank", {factor}, Type::linear(factor.rows(), factor.rows()),
             [](const Matrices &x, Matrix &y) { y = times(x[0], x[0].transpose()); });
}

Value Operators::congruence(const Value &map, const Value &inner) {
  return add(program, "congruence", {map, inner}, Type::linear(map.rows(), map.rows()),
             [](const Matrices &x, Matrix &y) { y = times(times(x[0], x[1]), x[0].transpose()); });
}

Value Operators::inverse(const Value &input) {
  return add(program, "inverse", {input}, input,
             [](const Matrices &x, Matrix &y) { y = invert(x[0]); });
}

Value Operators::orthonormalize(const Value &input, const Value &metric) {
  return add(program, "orthonormalize", {input, metric}, input,
             [](const Matrices &x, Matrix &y) { y = gramSchmidt(x[0], x[1]); });
}

Value Operators::apply(const Value &input, const Value &array, int64_t axis) {
  Shape before(array.shape.begin(), array.shape.begin() + axis);
  Shape after(array.shape.begin() + axis + std::ssize(input.columns()), array.shape.end());
  auto reference = [=](const Tensors &in, Tensors &out) {
    Matrix matrix = asMatrix(in[0], input.rowAxes);
    Matrix sheets = asMatrix(in[1], axis), results = asMatrix(out[0], axis);
    int64_t width = sheets.cols() / matrix.cols();
    for (int64_t sheet = 0; sheet < sheets.rows(); ++sheet)
      Matrix::Map(&results(sheet, 0), matrix.rows(), width) =
          times(matrix, Matrix::Map(&sheets(sheet, 0), matrix.cols(), width));
    store(results, out[0]);
  };
  return program.op("linop.apply", {input, array}, "{axis = " + std::to_string(axis) + "}",
                    {Type::array(before + input.rows() + after)}, reference)[0];
}

Value Operators::toArray(const Value &input) {
  return add(program, "to_array", {input}, Type::array(input.shape),
             [](const Matrices &x, Matrix &y) { y = x[0]; });
}

Value Operators::diag(const Value &input) {
  return add(program, "diag", {input}, Type::array(input.rows()),
             [](const Matrices &x, Matrix &y) { y = x[0].diagonal(); });
}

Value Operators::trace(const Value &input) {
  return add(program, "trace", {input}, Type::array({}),
             [](const Matrices &x, Matrix &y) { y(0) = x[0].trace(); });
}

Value Operators::logdet(const Value &input) {
  return add(program, "logdet", {input}, Type::array({}), [](const Matrices &x, Matrix &y) {
    y(0) = Eigen::LLT<Matrix>(x[0]).matrixLLT().diagonal().array().log().sum() * 2;
  });
}

Values Operators::inverseRoot(const Value &matrix, bool dropDependent) {
  // W G W' = I says that the rows of W are orthonormal in the metric G.
  auto reference = [](const Tensors &in, Tensors &out) {
    Matrix metric = asMatrix(in[0], std::ssize(in[0].shape) / 2);
    Matrix root = gramSchmidt(Matrix::Identity(metric.rows(), metric.cols()), metric).transpose();
    store(root, out[0]);
    for (double entry : root.diagonal())
      out[1][0] -= entry == 0 ? 0 : 2 * std::log(entry);
  };
  return program.op("nd.inverse_root", {matrix}, dropDependent ? "{cutoff = 1.0e-9}" : "",
                    {matrix, Type::array({})}, reference);
}

} // namespace cassmc::test
