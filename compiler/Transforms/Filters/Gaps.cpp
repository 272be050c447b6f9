#include "compiler/Transforms/Filters/Gaps.h"

#include "compiler/Transforms/Filters/Decouple.h"
#include "compiler/Transforms/Filters/ProjectedData.h"

#include <numbers>

using namespace mlir;

namespace cassmc::filtering {

Gaps::Gaps(const System &system, Operator actions, Operator covariance)
    : b(system.b), system(system), actions(actions), covariance(covariance),
      missing(system.op.getMissing()), noises(at(system.noise.diag())),
      weights(at(actions.transposed().toArray())),
      projected(projectedKernel(actions, covariance).toArray()) {
  expected = nd::einsum(b, "tg,g->tg", {missing, at(system.op.getOffset())});
  if (Value shift = system.shift([&](Value ofChannels) { return at(ofChannels); })) {
    const std::string rows = nd::rowsOver(shift);
    expected =
        nd::addOverBins(b, expected, nd::einsum(b, rows + "g,tg->" + rows + "g", {shift, missing}));
  }
}

Value Gaps::at(Value array) const {
  auto picked = system.op.getGapped().getDefiningOp<linop::SelectionOp>();
  const std::string axes = nd::letters(nd::shapeOf(array).size() - 1);
  return nd::einsum(
      b, "p" + axes + "0->" + axes + "p",
      Value(nd::GatherOp::create(b, array, picked.getMembers(), picked.getDistinct())));
}

Operator Gaps::whitening(Value ridge) const {
  Value index = nd::iota(b, nd::shapeOf(projected).front());
  Value padded = nd::map(b, "jk,,j,k->jk", {projected, ridge, index, index},
                         [](Expr entry, Expr more, Expr row, Expr column) {
                           return entry + where(equal(row, column), more);
                         });
  return linop::dense(b, nd::InverseRootOp::create(b, padded, b.getF64FloatAttr(0)).getRoot(), 1);
}

Value Gaps::regression(Operator root) const {
  return root.transposed().apply(root.apply(at(covariance.transposed().toArray())));
}

Gaps::Split Gaps::split() const {
  // A kernel product may be in single precision.
  const double rounding =
      llvm::any_of(system.processes, [](const Process &process) { return process.isField(); })
          ? 1e-6
          : 1e-13;
  const Operator root = whitening(nd::elementwise(
      b, nd::einsum(b, "jj->", projected), [&](Expr trace) { return rounding * (1 + trace); }));
  Value explained = lowRank((covariance * root.transposed()).stored()).diag();
  return {regression(root),
          nd::elementwise(b, {system.signalPrior().diag(), explained},
                          [](Expr prior, Expr part) { return max(prior - part, 0); })};
}

Value Gaps::overMissing(Value rows) const { return nd::einsum(b, "tg,jg->tj", {missing, rows}); }

Value Gaps::ofObserved(Value projections) const {
  const std::string rows = nd::rowsOver(expected);
  return nd::addOverBins(b, projections,
                         nd::einsum(b, rows + "g,jg->" + rows + "j", {expected, weights}));
}

/// With M the missing entries of a bin, and B the `prediction`, the observed ones project to
///
///     (I - S' M B) signal + N(0, I - S' M noise S + diag(doubt^2))
///
/// The doubt is the deviation of the missing remainders' sum if all were in step. The remainders of
/// a complete bin sum to 0, so that of the observed ones bounds it too.
Gaps::Sight Gaps::sight(Value projections) const {
  const auto [prediction, remainders] = split();
  Value spreads =
      nd::map(b, "ij,i->ji", {actions.toArray(), remainders}, [](Expr weight, Expr variance) {
        return where(variance > 0,
                     max(weight, -weight) * sqrt(select(variance > 0, variance, variance.like(1))));
      });
  Value doubts =
      nd::map(b, "tj,j->tj", {overMissing(at(spreads)), nd::einsum(b, "ji->j", spreads)},
              [](Expr lacking, Expr all) { return min(lacking, max(all - lacking, 0)); });

  Value index = nd::iota(b, nd::shapeOf(projected).front());
  auto overPairs = [&](Value rows) {
    return nd::einsum(b, "tg,jg,kg->tjk", {missing, weights, rows});
  };
  Value noise =
      nd::map(b, "tjk,tj,j,k->tjk",
              {overPairs(nd::einsum(b, "jg,g->jg", {weights, noises})), doubts, index, index},
              [](Expr taken, Expr doubt, Expr row, Expr column) {
                return where(equal(row, column), 1 + doubt * doubt) - taken;
              });
  // An action with less than this left has lost all its channels.
  constexpr double leastRemainder = 1e-8;
  Value roots = inEveryBin(b, noise, [&](Value ofBin) -> Value {
    return nd::InverseRootOp::create(b, ofBin, b.getF64FloatAttr(leastRemainder)).getRoot();
  });
  return {nd::einsum(b, "tjk,tbk->tbj", {roots, ofObserved(projections)}),
          nd::subtract(b, roots, nd::einsum(b, "tja,tak->tjk", {roots, overPairs(prediction)}))};
}

/// Two of Jacobi's steps towards  filled = observed + S' M B filled,  where B allows for the noise.
Value Gaps::filled(Value projections) const {
  Value rows = regression(whitening(nd::fill(b, {}, 1))), observed = ofObserved(projections);
  constexpr double mostShare = 0.9;
  Value own = nd::elementwise(b, overMissing(nd::multiply(b, weights, rows)),
                              [&](Expr share) { return min(share, mostShare); });
  Value first = nd::map(b, "tbj,tj->tbj", {observed, own},
                        [](Expr sum, Expr share) { return sum / (1 - share); });
  Value guesses =
      nd::einsum(b, "tbg,tg->tbg", {nd::einsum(b, "tbj,jg->tbg", {first, rows}), missing});
  return nd::map(b, "tbj,tbj,tbj,tj->tbj",
                 {observed, nd::einsum(b, "tbg,jg->tbj", {guesses, weights}), first, own},
                 [](Expr sum, Expr guessed, Expr before, Expr share) {
                   return (sum + guessed - share * before) / (1 - share);
                 });
}

Value Gaps::coverage() const {
  Value shares = nd::einsum(b, "jg,jg,g->g", {weights, weights, noises});
  return nd::elementwise(
      b,
      {system.observed.operand(0).diag(), nd::einsum(b, "tg,g->t", {missing, shares}),
       nd::count(b, actions.columns())},
      [](Expr seen, Expr lacking, Expr count) { return seen * max(1 - lacking / count, 0); });
}

Value Gaps::withoutMissing(Value loss, Value means, Value explained) const {
  Value padded = nd::elementwise(
      b, noises, [](Expr variance) { return select(variance > 0, variance, variance.like(1)); });
  Value squares = nd::map(
      b, "tbg," + nd::rowsOver(expected) + "g,tg->g", {means, expected, missing},
      [](Expr mean, Expr offset, Expr lacks) { return lacks * (mean + offset) * (mean + offset); });
  Value terms = nd::total(
      b,
      {squares, nd::einsum(b, "tg,tg->g", {missing, explained}), nd::einsum(b, "tg->g", missing),
       at(system.signalPrior().diag()), padded, nd::count(b, nd::trialAxis)},
      [](Expr square, Expr taken, Expr count, Expr prior, Expr noise, Expr trials) {
        return 0.5 * ((square + trials * (count * prior - taken)) / noise +
                      trials * count * log(2 * std::numbers::pi * noise));
      });
  return nd::subtract(b, loss, terms);
}

/// A channel with the leverage h in the sums moves their estimate of itself by h / (1 - h) of its
/// remainder.
Value Gaps::widened(Value variances) const {
  const auto [prediction, remainders] = split();
  Value added = nd::map(
      b, "tg,tg,g,g->gt",
      {missing, at(variances), nd::einsum(b, "jg,jg->g", {weights, prediction}), at(remainders)},
      [](Expr lacks, Expr variance, Expr leverage, Expr remainder) {
        Expr share = max(leverage, 0) / max(1 - leverage, 1e-6);
        return 2 * lacks * min(share * remainder, sqrt(remainder * max(variance - remainder, 0)));
      });
  const Operator picked(b, system.op.getGapped());
  return nd::add(
      b, variances,
      picked.transposed().apply(nd::einsum(b, "gt,c->tgc", {added, nd::fill(b, 1, 1)}), 1));
}

} // namespace cassmc::filtering
