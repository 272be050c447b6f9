#include "dialects/SSM/Cholesky.h"

#include "dialects/ND/Builders.h"

using namespace mlir;

namespace cassmc::ssm {

BatchedCholesky::BatchedCholesky(Builder &b, Value matrices) {
  using nd::Elements;
  nd::ShapeRef shape = nd::shapeOf(matrices);
  std::string x = nd::letters(shape.size() - 2, 3);
  Value index = nd::iota(b, shape.back());
  Value identities = nd::embed(b, nd::fill(b, shape.drop_back(), 1), x + "i", x + "ii", shape);

  // Elimination on [G | I]. Step k scales row k of both sides by 1 / sqrt(G_kk), which gives column
  // k of L and row k of its inverse, and takes their outer products off the rest.
  ScanBuilder scan(b, ScanBuilder::Direction::Forward, shape.back());
  Value left = scan.carry(matrices), right = scan.carry(identities);
  Value step = scan.slice(index);
  auto atStep = [](Expr entry, Expr position, Expr current) {
    return where(equal(position, current), entry);
  };
  Value row = nd::map(b, x + "ij,i,->" + x + "j", {left, index, step}, atStep);
  Value pivot = nd::map(b, x + "j,j,->" + x, {row, index, step}, atStep);
  Value scale = nd::elementwise(b, pivot, [](Expr value) {
    return select(value <= 0, value.like(0), 1 / sqrt(select(value <= 0, value.like(1), value)));
  });
  Value column = nd::map(b, x + "j," + x + ",j,->" + x + "j", {row, scale, index, step},
                         [](Expr entry, Expr factor, Expr position, Expr current) {
                           return where(current <= position, entry * factor);
                         });
  Value root =
      nd::einsum(b, x + "j," + x + "->" + x + "j",
                 {nd::map(b, x + "ij,i,->" + x + "j", {right, index, step}, atStep), scale});
  const std::string lessOuterProduct = x + "ij," + x + "i," + x + "j->" + x + "ij";
  for (auto [side, source] : {std::pair(left, column), std::pair(right, root)})
    scan.setNext(side,
                 nd::map(b, lessOuterProduct, {side, column, source},
                         [](Expr entry, Expr down, Expr across) { return entry - down * across; }));
  scan.stack(column, factors);
  scan.stack(root, roots);
  scan.sum(nd::total(b, pivot, [](Expr value) { return log(value); }), logdet);
  scan.finish();

  factors = nd::einsum(b, "j" + x + "i->" + x + "ij", factors);
  roots = nd::einsum(b, "i" + x + "j->" + x + "ij", roots);
}

} // namespace cassmc::ssm
