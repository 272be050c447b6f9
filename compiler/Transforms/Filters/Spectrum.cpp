#include "compiler/Transforms/Filters/Spectrum.h"

using namespace mlir;

namespace cassmc::filtering {

/// The derivative divides rounding errors by the gaps, so those that are nearly closed are opened.
static Value pulledApart(Builder &b, Value falling, Value index) {
  constexpr double leastGap = 2e-9;
  Value before = nd::window(b, falling, 0, 1, nd::shapeOf(falling), 0, 1);
  Value shortfalls =
      nd::elementwise(b, {before, falling, index}, [](Expr above, Expr value, Expr position) {
        return where(position > 0, max(leastGap * (1 + max(value, -value)) - (above - value), 0));
      });
  return nd::subtract(b, falling,
                      nd::map(b, "k,k,j->j", {shortfalls, index, index},
                              [](Expr shortfall, Expr earlier, Expr later) {
                                return where(earlier <= later, shortfall);
                              }));
}

Spectrum::Spectrum(linop::Operator matrix) {
  Builder &b = matrix.builder();
  Value index = nd::iota(b, matrix.rows()[0]);
  auto found = nd::EigenOp::create(b, matrix.toArray(), 1);
  linop::Operator axes = linop::dense(b, nd::DetachOp::create(b, found.getVectors()), 1);
  Value apart = pulledApart(b, nd::DetachOp::create(b, found.getValues()), index);

  // First-order perturbation theory, in a change E that is zero but carries the derivative:
  //     lambda_i += E_ii        v_i += sum over j of E_ij / (lambda_i - lambda_j) v_j
  Value turned = congruence(axes, matrix).toArray();
  Value change = nd::subtract(b, turned, nd::DetachOp::create(b, turned));
  values =
      nd::map(b, "i,ii->i", {apart, change}, [](Expr value, Expr shift) { return value + shift; });
  Value turns = nd::map(b, "ij,i,j,i,j->ij", {change, apart, apart, index, index},
                        [](Expr entry, Expr valueI, Expr valueJ, Expr i, Expr j) {
                          Expr same = equal(i, j), one = entry.like(1);
                          return select(same, one, entry / select(same, one, valueI - valueJ));
                        });
  vectors = (linop::dense(b, turns, 1) * axes).stored();
}

} // namespace cassmc::filtering
