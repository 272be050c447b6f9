#include "compiler/IRGen/Counts/LatentLanes.h"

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
  trend = terms.trends.empty() ? nd::fill(b, {nd::binAxis, count()}, 0)
                               : join(1, [&](size_t at) { return terms.trends[at]; });
}

Value LatentLanes::join(size_t axis, function_ref<Value(size_t)> ofComponent) const {
  Value all;
  for (size_t at = 0; at < terms.latents.size(); ++at) {
    Value placed = parts.part(at).transposed().apply(ofComponent(at), axis);
    all = all ? nd::add(b, all, placed) : placed;
  }
  return all;
}

LatentLanes::Smoothed LatentLanes::smooth(Value information, Value precision) const {
  const size_t last = nd::shapeOf(information).size() - 1;
  Value values = nd::elementwise(b, {information, precision}, [](Expr h, Expr c) { return h / c; });

  SmallVector<ssm::LanesOp> filters;
  for (auto [at, own] : llvm::enumerate(terms.latents)) {
    Value weights = parts.part(at).apply(precision, last);
    nd::ShapeRef lanes = nd::shapeOf(weights).drop_front();
    const int64_t states = own.time->states();
    Value transitions = own.time->transitions(steps);
    if (nd::shapeOf(transitions).size() > 3)
      transitions = nd::einsum(b, "tkij->tijk", transitions);
    auto filter = ssm::LanesOp::create(
        b, parts.part(at).apply(values, last), weights, nd::fill(b, lanes, 1),
        own.time->covariance(), linop::unit(b, states, 0), transitions,
        nd::fill(b, nd::join(states, lanes), 0), nd::fill(b, nd::join({states, states}, lanes), 0));
    filters.push_back(filter);
  }

  auto joined = [&](auto result) {
    return join(last, [&](size_t at) { return (filters[at].*result)(); });
  };
  Value inflations = joined(&ssm::LanesOp::getInflations);
  const std::string axes = nd::letters(last + 1);
  Value logVolumes =
      nd::map(b, axes + "->" + axes.back(), inflations, [](Expr g) { return log(g); });
  Value squares = nd::total(b, {joined(&ssm::LanesOp::getInnovations), precision, inflations},
                            [](Expr e, Expr c, Expr g) { return e * e * c / g; });
  return {joined(&ssm::LanesOp::getSmoothedMeans),
          nd::elementwise(b, joined(&ssm::LanesOp::getSmoothedExplained),
                          [](Expr explained) { return max(1 - explained, 0); }),
          logVolumes,
          nd::elementwise(b, {squares, nd::sum(b, logVolumes)},
                          [](Expr square, Expr volume) { return 0.5 * (square + volume); })};
}

} // namespace cassmc::irgen
