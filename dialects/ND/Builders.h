// Short ways to build the common maps.
#pragma once

#include "dialects/ND/Expr.h"
#include "dialects/ND/ND.h"

#include "mlir/IR/IRMapping.h"

namespace cassmc::nd {

using Elements = llvm::ArrayRef<Expr>;

/// The formula of a map: a lambda with an Expr for each input. One that is itself put together, and
/// so does not know its inputs, takes them as Elements. It is referred to, and not copied.
class MapBody {
public:
  template <typename Formula>
  MapBody(const Formula &formula) : formula(&formula), evaluate(evaluateAs<Formula>) {}

  Expr operator()(Elements elements) const { return evaluate(formula, elements); }

private:
  template <typename Formula>
  static Expr evaluateAs(const void *erased, Elements elements) {
    const auto &formula = *static_cast<const Formula *>(erased);
    if constexpr (std::invocable<Formula, Elements>) {
      return formula(elements);
    } else {
      constexpr size_t count = llvm::function_traits<Formula>::num_args;
      if (elements.size() != count)
        llvm::reportFatalInternalError("a map's formula does not name each of its inputs");
      return [&]<size_t... at>(std::index_sequence<at...>) {
        return formula(elements[at]...);
      }(std::make_index_sequence<count>());
    }
  }

  const void *formula;
  Expr (*evaluate)(const void *, Elements);
};

/// The general form. The element type of the result is the one that `body` gives.
MapOp map(Builder &b, const Subscripts &subscripts, mlir::ValueRange inputs, ShapeRef shape,
          MapBody body, mlir::Value init = {});

/// A map whose shape follows from its inputs.
mlir::Value map(Builder &b, const llvm::Twine &subscripts, mlir::ValueRange inputs, MapBody body);

/// A map whose body multiplies the inputs.
mlir::Value einsum(Builder &b, const llvm::Twine &subscripts, mlir::ValueRange inputs);

/// A function of arrays of one shape, and of scalars.
mlir::Value elementwise(Builder &b, mlir::ValueRange inputs, MapBody body);

/// The sum of such a function over every element.
mlir::Value total(Builder &b, mlir::ValueRange inputs, MapBody body);

mlir::Value add(Builder &b, mlir::Value left, mlir::Value right);
mlir::Value subtract(Builder &b, mlir::Value left, mlir::Value right);
mlir::Value multiply(Builder &b, mlir::Value left, mlir::Value right);
mlir::Value sum(Builder &b, mlir::Value array);
mlir::Value sumOfSquares(Builder &b, mlir::Value array);
mlir::Value convert(Builder &b, mlir::Value array, mlir::Type element);
mlir::Value fill(Builder &b, ShapeRef shape, double value);
mlir::Value zerosLike(Builder &b, mlir::Value array);
mlir::Value iota(Builder &b, int64_t extent);

/// These take arrays [T, B, m], and arrays [T, m] that all trials share. Null stands for zero.
mlir::Value addOverBins(Builder &b, mlir::Value left, mlir::Value right);
mlir::Value subtractOverBins(Builder &b, mlir::Value left, mlir::Value right);
/// "tb" or "t".
std::string rowsOver(mlir::Value array);

/// The number of elements in a shape, as a scalar array.
mlir::Value count(Builder &b, ShapeRef shape);

/// Moves the first `count` axes behind the others: the transpose of a matrix with that many row
/// axes.
mlir::Value rotateAxes(Builder &b, mlir::Value array, size_t count);

/// `array` with the `count` axes from `axis` on rearranged as `shape`: see nd.window.
mlir::Value window(Builder &b, mlir::Value array, size_t axis, size_t count, ShapeRef shape,
                   int64_t from = 0, int64_t to = 0);

/// The transpose of reading an array of `shape` at `indices`, which may hold digits and repeated
/// letters: zero, except that those places hold `array`, itself indexed by `arrayIndices`.
mlir::Value embed(Builder &b, mlir::Value array, llvm::StringRef arrayIndices,
                  llvm::StringRef indices, ShapeRef shape);

/// Copies the body of `op` to the insertion point.
mlir::IRMapping cloneBody(Builder &b, MapOp op, Elements elements);

/// The same, for the value that it yields.
Expr inlineBody(Builder &b, MapOp op, Elements elements);

} // namespace cassmc::nd
