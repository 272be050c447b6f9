#include "compiler/IRGen/LatentLanes.h"

using namespace mlir;

namespace cassmc::irgen {

LatentLanes::LatentLanes(Builder &b, const ModelTerms &terms, Value steps)
    : b(b), terms(terms), steps(steps),
      parts(b, llvm::map_to_vector(terms.latents,
                                   [](const Latents &own) { return nd::Shape{own.count()}; })) {
  loadings = join(0, [&](size_t at) { return terms.latents[at].loadings.transposed().toArray(); });
  loadingVariances = join(0, [&](size_t at) {
    const Latents &own = terms.latents[at];
    return own.spread ? nd::einsum(b, "ik,ik->ki", {own.spread, own.spread})
                      : nd::fill(b, {own.count(), nd::channelAxis}, 0);
  });
  remainder = nd::fill(b, nd::channelAxis, 0);
  for (const Latents &own : terms.latents)
    if (own.remainder)
      remainder = nd::add(b, remainder, own.remainder);
  for (auto [at, own] : llvm::enumerate(terms.latents))
    if (own.mean)
      mean = nd::addOverBins(
          b, mean, parts.part(at).transposed().apply(own.mean, nd::rowsOver(own.mean).size()));
  if (!mean)
    mean = nd::fill(b, {nd::binAxis, count()}, 0);
  if (terms.latents.front().between) {
    between = join(0, [&](size_t at) { return terms.latents[at].between; });
    deviation = join(0, [&](size_t at) { return terms.latents[at].deviation; });
  }
}

Value LatentLanes::join(size_t axis, function_ref<Value(size_t)> ofComponent) const {
  Value all;
  for (size_t at = 0; at < terms.latents.size(); ++at) {
    Value placed = parts.part(at).transposed().apply(ofComponent(at), axis);
    all = all ? nd::add(b, all, placed) : placed;
  }
  return all;
}

LatentLanes::Smoothed LatentLanes::smooth(Value information, Value precision, Value by) const {
  // The lanes run in units of the deviation.
  information = scaled(b, information, by);
  precision = scaled(b, scaled(b, precision, by), by);
  const size_t last = nd::shapeOf(information).size() - 1;
  Value values = nd::elementwise(b, {information, precision}, [](Expr h, Expr c) { return h / c; });

  SmallVector<ssm::LanesOp> filters;
  for (auto [at, own] : llvm::enumerate(terms.latents))
    filters.push_back(own.time->lanes(steps, parts.part(at).apply(values, last),
                                      parts.part(at).apply(precision, last)));

  auto joined = [&](auto result) {
    return join(last, [&](size_t at) { return (filters[at].*result)(); });
  };
  Value inflations = joined(&ssm::LanesOp::getInflations);
  const std::string axes = nd::letters(last + 1);
  Value logVolumes =
      nd::map(b, axes + "->" + axes.back(), inflations, [](Expr g) { return log(g); });
  Value squares = nd::total(b, {joined(&ssm::LanesOp::getInnovations), precision, inflations},
                            [](Expr e, Expr c, Expr g) { return e * e * c / g; });
  Value variances = nd::elementwise(b, joined(&ssm::LanesOp::getSmoothedExplained),
                                    [](Expr explained) { return max(1 - explained, 0); });
  return {scaled(b, joined(&ssm::LanesOp::getSmoothedMeans), by),
          scaled(b, scaled(b, variances, by), by), logVolumes,
          nd::elementwise(b, {squares, nd::sum(b, logVolumes)},
                          [](Expr square, Expr volume) { return 0.5 * (square + volume); })};
}

Value LatentLanes::logDensity(Value values, Value precision, Value by) const {
  const size_t last = nd::shapeOf(values).size() - 1;
  const std::string series = nd::letters(last - 1, 3);
  if (by)
    values = scaled(b, values, nd::elementwise(b, by, [](Expr own) { return 1 / own; }));
  precision = scaled(b, scaled(b, precision, by), by);
  Value sum;
  for (auto [at, own] : llvm::enumerate(terms.latents)) {
    Value weights = parts.part(at).apply(precision, 1);
    ssm::LanesOp filter = own.time->lanes(steps, parts.part(at).apply(values, last), weights);
    Value squares =
        nd::map(b, "t" + Twine(series) + "k,tk->" + series,
                {filter.getInnovations(), nd::elementwise(b, {weights, filter.getInflations()},
                                                          [](Expr c, Expr g) { return c / g; })},
                [](Expr e, Expr weight) { return e * e * weight; });
    Value term = nd::elementwise(
        b, {squares, nd::total(b, filter.getInflations(), [](Expr g) { return log(g); })},
        [](Expr square, Expr volume) { return -0.5 * (square + volume); });
    sum = sum ? nd::add(b, sum, term) : term;
  }
  return sum;
}

} // namespace cassmc::irgen
