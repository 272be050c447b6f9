#include "compiler/IRGen/ModelTerms.h"

using namespace mlir;

namespace cassmc::irgen {

using frontend::ActionKind;
using nd::channelAxis;

ModelTerms::ModelTerms(ModelEntry &entry, Value steps)
    : entry(entry), b(entry.b), model(entry.model) {
  frontend::Located<frontend::Mean> kind = model.observations.mean;
  entry.at(kind.position);
  mean = entry.parameter("observations/mean");
  if (!mean)
    mean = nd::fill(b, channelAxis, 0);
  if (model.observations.areCounts())
    penalizeMeans();
  else
    buildNoise();
  for (const frontend::Component &component : model.components)
    components.push_back(ComponentTerms::make(entry, component));
  for (const frontend::Component &component : model.components)
    if (Value precisions = entry.parameter(component.name + "/loadings_precision"))
      addPenalty(nd::map(
          b, "ik,i->", {entry.parameter(component.name + "/loadings"), precisions},
          [](Expr loading, Expr precision) { return 0.5 * precision * loading * loading; }));
  policy = buildPolicy();
  if (model.actions.joinedLoadings > 0)
    policy.actions = linop::sideBySide({weighted(allLoadings()), policy.actions});
  if (!model.observations.areCounts() && kind.value != frontend::Mean::Trend)
    return;
  for (auto [index, component, terms] : llvm::enumerate(model.components, components)) {
    std::optional<Latents> own = terms->latents(fixedActions());
    if (!own)
      continue;
    latents.push_back(*own);
    owners.push_back(index);
    if (own->spread)
      penalizeLoadings(*own);
    if (kind.value == frontend::Mean::Trend)
      addTrend(component, *own, steps ? steps : nd::fill(b, nd::binAxis, 1));
  }
}

/// Within a block, the correlation is L L' for a triangular L whose rows have length 1. Before they
/// are scaled to that, the rows hold the couplings and then a 1.
void ModelTerms::buildNoise() {
  entry.at(model.observations.noise.position);
  Value variances = entry.perChannel("observations/noise");
  int64_t size = model.observations.noiseBlock;
  if (size == 1) {
    noise = linop::diagonal(b, variances);
    noiseFactor = linop::diagonal(
        b, nd::elementwise(b, variances, [](Expr variance) { return sqrt(variance); }));
    return;
  }
  nd::Shape tiling{nd::partsOf(channelAxis, size), size};
  Value couplings = entry.parameter("observations/noise_coupling");
  Value index = nd::iota(b, size);
  Value rows =
      nd::map(b, "kij,i,j->kij",
              {nd::window(b, nd::window(b, couplings, 1, 1, size), 0, 1, tiling), index, index},
              [](Expr coupling, Expr row, Expr column) {
                return select(column < row, coupling, where(equal(row, column), coupling.like(1)));
              });
  Value deviations = nd::elementwise(b, variances, [](Expr variance) { return sqrt(variance); });
  Value lengths = nd::map(b, "kij->ki", rows, [](Expr entry) { return entry * entry; });
  Value factors =
      nd::map(b, "kij,ki,ki->kij", {rows, nd::window(b, deviations, 0, 1, tiling), lengths},
              [](Expr entry, Expr deviation, Expr squaredLength) {
                return entry * deviation / sqrt(squaredLength);
              });
  noiseFactor = linop::blockDiagonal(b, factors, channelAxis);
  noise = linop::blockDiagonal(b, nd::einsum(b, "kia,kja->kij", {factors, factors}), channelAxis);
}

Policy ModelTerms::buildPolicy() const {
  entry.at(model.actions.kind.position);
  int64_t count = model.actions.count;
  switch (model.actions.kind.value) {
  case ActionKind::Block: {
    Value weights = entry.parameter("actions/weights");
    Value block = entry.parameter("actions/block");
    return {ssm::Policy::Fixed, linop::blockSparse(b, weights, block, count)};
  }
  case ActionKind::Dense:
  case ActionKind::Random:
    return {ssm::Policy::Fixed, linop::dense(b, entry.parameter("actions/matrix"), 1)};
  case ActionKind::Eigen:
    entry.allowDense();
    return {ssm::Policy::Entropy, linop::window(b, channelAxis, count)};
  case ActionKind::Exact:
    entry.allowDense();
    return {ssm::Policy::Fixed, linop::identity(b, channelAxis)};
  case ActionKind::Loadings:
    return {ssm::Policy::Weighted, allLoadings()};
  }
  llvm_unreachable("unknown kind of actions");
}

Policy ModelTerms::exactPolicy() const {
  if (!model.has(frontend::Component::Kind::Field))
    return {ssm::Policy::Weighted, allLoadings()};
  entry.allowDense();
  return {ssm::Policy::Fixed, linop::identity(b, channelAxis)};
}

Operator ModelTerms::allLoadings() const {
  SmallVector<Operator> matrices;
  for (const auto &component : components)
    if (Operator loadings = component->loadings())
      matrices.push_back(loadings);
  return linop::sideBySide(matrices);
}

/// Over the noise, which makes loadings the actions that keep all there is to know of their
/// factors.
Operator ModelTerms::weighted(Operator loadings) const {
  return noise ? noise.inverse() * loadings : loadings;
}

/// Actions that change from bin to bin can be anything.
Operator ModelTerms::fixedActions() const {
  return policy.kind == ssm::Policy::Entropy ? linop::identity(b, channelAxis) : policy.actions;
}

SmallVector<Operator> ModelTerms::probes() const {
  return llvm::map_to_vector(components, [&](const auto &component) {
    return !component->loadings() && model.spansChannels() ? Operator()
                                                           : component->probe(fixedActions());
  });
}

Operator ModelTerms::basis() const {
  Operator actions = fixedActions();
  if (policy.kind == ssm::Policy::Weighted)
    actions = weighted(actions);
  return linop::sideBySide(llvm::map_to_vector(
      components, [&](const auto &component) { return component->basis(actions); }));
}

void ModelTerms::addTrend(const frontend::Component &component, const Latents &own, Value steps) {
  entry.at(model.observations.mean.position);
  Value innovations = entry.parameter(component.name + "/trend");
  trends.push_back(own.time->unroll(innovations, steps));
  Value added = own.loadings.apply(trends.back(), 1);
  shift = shift ? nd::add(b, shift, added) : added;
  addPenalty(
      nd::total(b, innovations, [](Expr innovation) { return 0.5 * innovation * innovation; }));
}

void ModelTerms::addPenalty(Value term) { penalty = penalty ? nd::add(b, penalty, term) : term; }

/// A silent channel's log rate would fall for ever. This broad prior about the others stops it near
/// half a count in the whole recording.
void ModelTerms::penalizeMeans() {
  addPenalty(nd::total(b, {mean, nd::sum(b, mean), nd::count(b, channelAxis)},
                       [](Expr own, Expr sum, Expr channels) {
                         Expr offset = own - sum / channels;
                         return 0.5 * meanPrecision * offset * offset;
                       }));
}

/// A bound on the divergence of the loadings from their prior N(0, v w), up to a constant.
///
/// A factor's v is the mean square of its loadings, or the floor, so one that the data do not need
/// shrinks away. Some channels are far more modulated than others, and so have a w of their own,
/// whose inverse-gamma prior is integrated out. A loading without a spread is taken as known.
void ModelTerms::penalizeLoadings(const Latents &own) {
  constexpr double freedom = 12;
  Value uncertain =
      nd::elementwise(b, own.spread, [](Expr spread) { return where(spread > 0, spread.like(1)); });
  Value squares =
      nd::elementwise(b, {own.loadings.toArray(), own.spread}, [](Expr loading, Expr spread) {
        return where(spread > 0, loading * loading + spread * spread);
      });
  Value variances = nd::elementwise(
      b, {nd::einsum(b, "ik->k", uncertain), nd::einsum(b, "ik->k", squares), own.floor},
      [](Expr count, Expr sum, Expr floor) {
        return select(count > 0, max(sum / max(count, 1), floor * floor), count.like(1));
      });
  addPenalty(nd::map(b, "ik,k->", {own.spread, variances}, [](Expr spread, Expr variance) {
    return where(spread > 0,
                 0.5 * (log(variance / select(spread > 0, spread * spread, variance)) - 1));
  }));
  Value scores = nd::map(b, "ik,k->i", {squares, variances},
                         [](Expr square, Expr variance) { return square / variance; });
  // Centred so that it tends to half the score as the freedom grows, and equals that at the mean
  // score.
  Value counts = nd::einsum(b, "ik->i", uncertain);
  addPenalty(nd::total(b, {scores, counts}, [](Expr score, Expr count) {
    return 0.5 * (count + (freedom + count) * log((freedom + score) / (freedom + count)));
  }));
  loadingPrecisions.push_back(nd::map(b, "i,i,k->ik", {scores, counts, variances},
                                      [](Expr score, Expr count, Expr variance) {
                                        return (freedom + count) / (freedom + score) / variance;
                                      }));
}

Value ModelTerms::withMean(Value signal, Value shares) const {
  auto add = [](Expr value, Expr offset) { return value + offset; };
  if (shares)
    for (auto [trend, own, owner] : llvm::zip(trends, latents, owners))
      signal = nd::map(b, "bti,ti," + Twine(owner) + "->bti",
                       {signal, own.loadings.apply(trend, 1), shares},
                       [](Expr value, Expr offset, Expr share) { return value + share * offset; });
  else if (shift)
    signal = nd::map(b, "bti,ti->bti", {signal, shift}, add);
  return nd::map(b, "bti,i->bti", {signal, mean}, add);
}

} // namespace cassmc::irgen
