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

  // Elimination on [G | I].
  ScanBuilder scan(b, ScanBuilder::Direction::Forward, shape.back());
  Value left = scan.carry(matrices), right = scan.carry(identities);
  Value step = scan.slice(index);
  auto atStep = [](Elements e) { return where(equal(e[1], e[2]), e[0]); };
  Value row = nd::map(b, x + "ij,i,->" + x + "j", {left, index, step}, atStep);
  Value pivot = nd::map(b, x + "j,j,->" + x, {row, index, step}, atStep);
  Value scale = nd::elementwise(b, pivot, [](Elements e) {
    return select(e[0] <= 0, e[0].like(0), 1 / sqrt(select(e[0] <= 0, e[0].like(1), e[0])));
  });
  Value column = nd::map(b, x + "j," + x + ",j,->" + x + "j", {row, scale, index, step},
                         [](Elements e) { return where(e[3] <= e[2], e[0] * e[1]); });
  Value root =
      nd::einsum(b, x + "j," + x + "->" + x + "j",
                 {nd::map(b, x + "ij,i,->" + x + "j", {right, index, step}, atStep), scale});
  const std::string lessOuterProduct = x + "ij," + x + "i," + x + "j->" + x + "ij";
  for (auto [side, source] : {std::pair(left, column), std::pair(right, root)})
    scan.setNext(side, nd::map(b, lessOuterProduct, {side, column, source},
                               [](Elements e) { return e[0] - e[1] * e[2]; }));
  scan.stack(column, factors);
  scan.stack(root, roots);
  scan.sum(nd::total(b, pivot, [](Elements e) { return log(e[0]); }), logdet);
  scan.finish();

  factors = nd::einsum(b, "j" + x + "i->" + x + "ij", factors);
  roots = nd::einsum(b, "i" + x + "j->" + x + "ij", roots);
}

} // namespace cassmc::ssm
