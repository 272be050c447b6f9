#include "dialects/ND/Builders.h"

#include "llvm/ADT/StringExtras.h"

using namespace mlir;

namespace cassmc::nd {

MapOp map(Builder &b, const Subscripts &subscripts, ValueRange inputs, ShapeRef shape, MapBody body,
          Value init) {
  auto op = MapOp::create(b, ArrayType::get(b.getContext(), shape), subscripts.normalized().str(),
                          inputs, init);
  OpBuilder::InsertionGuard guard(b);
  Block *block = b.createBlock(&op.getRegion());
  SmallVector<Expr> elements;
  for (Value input : inputs)
    elements.emplace_back(b, block->addArgument(elementOf(input), b.getLoc()));
  Expr yielded = body(elements);
  YieldOp::create(b, yielded);
  op.getResult().setType(ArrayType::get(b.getContext(), shape, yielded.type()));
  return op;
}

Value map(Builder &b, const Twine &text, ValueRange inputs, MapBody body) {
  std::optional<Subscripts> subscripts = Subscripts::parse(text.str(), inputs.size());
  if (!subscripts)
    llvm::reportFatalInternalError("malformed subscripts " + text);
  LoopExtents loops;
  for (auto [indices, input] : llvm::zip(subscripts->inputs, inputs))
    for (auto [index, extent] : llvm::zip(indices, shapeOf(input)))
      loops[index] = extent;
  Shape shape;
  for (char index : subscripts->result)
    shape.push_back(loops.lookup(index));
  return map(b, *subscripts, inputs, shape, body);
}

Value einsum(Builder &b, const Twine &subscripts, ValueRange inputs) {
  return map(b, subscripts, inputs, [](Elements x) {
    Expr product = x.front();
    for (Expr factor : x.drop_front())
      product = product * factor;
    return product;
  });
}

/// Subscripts that line the inputs up axis by axis.
static Subscripts aligned(ValueRange inputs) {
  Subscripts subscripts;
  for (Value input : inputs) {
    subscripts.inputs.push_back(letters(shapeOf(input).size()));
    subscripts.result = std::max(subscripts.result, subscripts.inputs.back());
  }
  return subscripts;
}

Value elementwise(Builder &b, ValueRange inputs, MapBody body) {
  return map(b, aligned(inputs).str(), inputs, body);
}

Value total(Builder &b, ValueRange inputs, MapBody body) {
  return map(b, Subscripts{aligned(inputs).inputs, ""}, inputs, {}, body);
}

Value add(Builder &b, Value left, Value right) {
  return elementwise(b, {left, right}, [](Expr first, Expr second) { return first + second; });
}

Value subtract(Builder &b, Value left, Value right) {
  return elementwise(b, {left, right}, [](Expr first, Expr second) { return first - second; });
}

Value multiply(Builder &b, Value left, Value right) {
  return elementwise(b, {left, right}, [](Expr first, Expr second) { return first * second; });
}

Value sum(Builder &b, Value array) {
  return total(b, array, [](Expr entry) { return entry; });
}

Value sumOfSquares(Builder &b, Value array) {
  return total(b, array, [](Expr entry) { return entry * entry; });
}

Value convert(Builder &b, Value array, Type element) {
  return elementwise(b, array, [&](Expr entry) { return entry.to(element); });
}

Value fill(Builder &b, ShapeRef shape, double value) {
  return map(b, Subscripts{{}, letters(shape.size())}, {}, shape,
             [&](Elements) { return Expr::constant(b, b.getF64Type(), value); });
}

Value zerosLike(Builder &b, Value array) {
  return map(b, Subscripts{{}, letters(shapeOf(array).size())}, {}, shapeOf(array),
             [&](Elements) { return Expr::constant(b, elementOf(array), 0); });
}

Value iota(Builder &b, int64_t extent) {
  return IotaOp::create(b, ArrayType::get(b.getContext(), extent, b.getI32Type()));
}

std::string rowsOver(Value array) { return shapeOf(array).size() > 2 ? "tb" : "t"; }

static Value overBins(Builder &b, Value left, Value right, MapBody body) {
  const std::string first = rowsOver(left), second = rowsOver(right);
  return map(b, first + "i," + second + "i->" + std::max(first, second) + "i", {left, right}, body);
}

Value addOverBins(Builder &b, Value left, Value right) {
  if (!left || !right)
    return left ? left : right;
  return overBins(b, left, right, [](Expr one, Expr other) { return one + other; });
}

Value subtractOverBins(Builder &b, Value left, Value right) {
  return right ? overBins(b, left, right, [](Expr one, Expr other) { return one - other; }) : left;
}

Value count(Builder &b, ShapeRef shape) {
  if (isStatic(shape))
    return fill(b, {}, typicalSize(shape));
  return sum(b, fill(b, shape, 1));
}

Value rotateAxes(Builder &b, Value array, size_t count) {
  std::string indices = letters(shapeOf(array).size());
  return einsum(b, indices + "->" + indices.substr(count) + indices.substr(0, count), array);
}

Value window(Builder &b, Value array, size_t axis, size_t count, ShapeRef shape, int64_t from,
             int64_t to) {
  ShapeRef trailing = shapeOf(array).drop_front(axis + count);
  Type type =
      ArrayType::get(b.getContext(), join(join(shapeOf(array).take_front(axis), shape), trailing),
                     elementOf(array));
  return b.createOrFold<WindowOp>(type, array, from, to, axis, trailing.size());
}

Value embed(Builder &b, Value array, StringRef arrayIndices, StringRef indices, ShapeRef shape) {
  Subscripts subscripts{{arrayIndices.str()}, ""};
  SmallVector<Value> inputs{array};
  auto addIota = [&](char index, int64_t extent) {
    subscripts.inputs.emplace_back(1, index);
    inputs.push_back(iota(b, extent));
  };
  // An axis with a digit or a repeat gets its own letter, which the body compares with that.
  std::string wanted;
  for (auto [index, extent] : llvm::zip(indices, shape)) {
    if (llvm::isAlpha(index) && !llvm::is_contained(subscripts.result, index)) {
      subscripts.result += index;
      continue;
    }
    subscripts.result += subscripts.unusedLetter(indices);
    addIota(subscripts.result.back(), extent);
    if (llvm::isAlpha(index))
      addIota(index, extent);
    wanted += index;
  }
  return map(b, subscripts, inputs, shape, [&](Elements x) {
    Expr value = x.consume_front();
    for (char index : wanted) {
      Expr position = x.consume_front();
      Expr target = llvm::isAlpha(index) ? x.consume_front() : position.like(index - '0');
      value = where(equal(position, target), value);
    }
    return value;
  });
}

IRMapping cloneBody(Builder &b, MapOp op, Elements elements) {
  IRMapping mapping;
  for (auto [argument, element] : llvm::zip(op.getBody()->getArguments(), elements))
    mapping.map(argument, Value(element));
  for (Operation &scalar : op.getBody()->without_terminator())
    b.clone(scalar, mapping);
  return mapping;
}

Expr inlineBody(Builder &b, MapOp op, Elements elements) {
  return {b, cloneBody(b, op, elements).lookup(op.getYielded())};
}

} // namespace cassmc::nd
