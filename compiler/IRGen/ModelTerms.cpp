#include "compiler/IRGen/ModelTerms.h"

using namespace mlir;

namespace cassmc::irgen {

using frontend::ActionKind;
using nd::channelAxis, nd::Elements;

bool spansChannels(const frontend::Model &model) {
  ActionKind kind = model.actions.kind.value;
  return (kind == ActionKind::Exact || kind == ActionKind::Eigen) &&
         model.has(frontend::Component::Kind::Field);
}

ModelTerms::ModelTerms(ModelEntry &entry, Value steps)
    : entry(entry), b(entry.b), model(entry.model) {
  frontend::Located<frontend::Mean> kind = model.observations.mean;
  entry.at(kind.position);
  mean = kind.value == frontend::Mean::Zero ? nd::fill(b, channelAxis, 0)
                                            : entry.parameter("observations/mean", channelAxis);
  buildNoise();
  for (const frontend::Component &component : model.components)
    components.push_back(ComponentTerms::make(entry, component));
  policy = buildPolicy();
  if (kind.value == frontend::Mean::Trend)
    buildTrend(steps ? steps : nd::fill(b, nd::binAxis, 1));
}

/// Within a block, the correlation is L L' for a triangular L whose rows have length 1. Before they
/// are scaled to that, the rows hold the couplings and then a 1.
void ModelTerms::buildNoise() {
  Value variances = entry.perChannel("observations/noise", model.observations.noise);
  int64_t size = model.observations.noiseBlock;
  if (size == 1) {
    noise = linop::diagonal(b, variances);
    noiseFactor =
        linop::diagonal(b, nd::elementwise(b, variances, [](Elements x) { return sqrt(x[0]); }));
    return;
  }
  nd::Shape tiling{nd::partsOf(channelAxis, size), size};
  Value couplings = entry.parameter("observations/noise_coupling", {channelAxis, size - 1});
  Value index = nd::iota(b, size);
  Value rows = nd::map(
      b, "kij,i,j->kij",
      {nd::window(b, nd::window(b, couplings, 1, 1, size), 0, 1, tiling), index, index},
      [](Elements x) { return select(x[2] < x[1], x[0], where(equal(x[1], x[2]), x[0].like(1))); });
  Value deviations = nd::elementwise(b, variances, [](Elements x) { return sqrt(x[0]); });
  Value lengths = nd::map(b, "kij->ki", rows, [](Elements x) { return x[0] * x[0]; });
  Value factors =
      nd::map(b, "kij,ki,ki->kij", {rows, nd::window(b, deviations, 0, 1, tiling), lengths},
              [](Elements x) { return x[0] * x[1] / sqrt(x[2]); });
  noiseFactor = linop::blockDiagonal(b, factors, channelAxis);
  noise = linop::blockDiagonal(b, nd::einsum(b, "kia,kja->kij", {factors, factors}), channelAxis);
}

Policy ModelTerms::buildPolicy() const {
  entry.at(model.actions.kind.position);
  int64_t count = model.actions.count;
  switch (model.actions.kind.value) {
  case ActionKind::Block: {
    Value weights = entry.parameter("actions/weights", channelAxis);
    Value block = entry.integers("actions/block", channelAxis);
    return {ssm::Policy::Fixed, linop::blockSparse(b, weights, block, count)};
  }
  case ActionKind::Dense:
  case ActionKind::Random:
    return {ssm::Policy::Fixed,
            linop::dense(b, entry.parameter("actions/matrix", {channelAxis, count}), 1)};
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

/// Actions that change from bin to bin can be anything.
Operator ModelTerms::fixedActions() const {
  return policy.kind == ssm::Policy::Entropy ? linop::identity(b, channelAxis) : policy.actions;
}

Operator ModelTerms::basis() const {
  Operator actions = fixedActions();
  if (policy.kind == ssm::Policy::Weighted)
    actions = noise.inverse() * actions;
  return linop::sideBySide(llvm::map_to_vector(
      components, [&](const auto &component) { return component->basis(actions); }));
}

void ModelTerms::buildTrend(Value steps) {
  entry.at(model.observations.mean.position);
  for (const auto &component : components) {
    std::optional<ComponentTerms::Trend> trend = component->trend(steps, fixedActions());
    if (!trend)
      continue;
    Value half = nd::total(b, trend->innovations, [](Elements x) { return 0.5 * x[0] * x[0]; });
    shift = shift ? nd::add(b, shift, trend->shift) : trend->shift;
    penalty = penalty ? nd::add(b, penalty, half) : half;
  }
}

Value ModelTerms::withMean(Value signal) const {
  auto add = [](Elements x) { return x[0] + x[1]; };
  if (shift)
    signal = nd::map(b, "bti,ti->bti", {signal, shift}, add);
  return nd::map(b, "bti,i->bti", {signal, mean}, add);
}

} // namespace cassmc::irgen
