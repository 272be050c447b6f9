#include "compiler/IRGen/ModelTerms.h"

using namespace mlir;

namespace cassmc::irgen {

using frontend::ActionKind;
using nd::channelAxis;

/// A model of flat regressions alone is one that other packages fit too, and should agree with
/// them.
static double precisionOfMeans(const frontend::Model &model) {
  const bool isFlat = model.components.front().isIdle &&
                      llvm::all_of(model.inputs, [](const frontend::Input &input) {
                        return input.prior == frontend::InputPrior::Flat;
                      });
  return isFlat ? 1e-4 : 1.0 / 9;
}

ModelTerms::ModelTerms(ModelEntry &entry, Value givenSteps, Told told)
    : meanPrecision(precisionOfMeans(entry.model)), told(told),
      steps(givenSteps ? givenSteps : nd::fill(entry.b, nd::binAxis, 1)), entry(entry), b(entry.b),
      model(entry.model) {
  entry.at(model.observations.mean.position);
  auto inputIf = [&](bool wanted, StringRef name, nd::ShapeRef shape) {
    return told.ofEach && wanted ? entry.input(name, shape) : Value();
  };
  regressors =
      inputIf(model.drives(), "regressors", {nd::trialAxis, nd::binAxis, nd::regressorAxis});
  memberships =
      inputIf(model.observations.haveConditions(), "memberships", {nd::trialAxis, nd::courseAxis});

  mean = entry.parameter("observations/mean");
  if (!mean)
    mean = nd::fill(b, channelAxis, 0);
  if (model.observations.areCounts())
    penalizeMeans();
  else
    buildNoise();
  SmallVector<Latents> shares;
  for (const frontend::Component &component : model.components) {
    shares.push_back(shareVariance(component));
    components.push_back(ComponentTerms::make(entry, component, shares.back().deviation));
  }
  for (const frontend::Component &component : model.components)
    if (Value precisions = entry.parameter(component.name + "/loadings_precision"))
      addPenalty(nd::map(
          b, "ik,i->", {entry.parameter(component.name + "/loadings"), precisions},
          [](Expr loading, Expr precision) { return 0.5 * precision * loading * loading; }));
  policy = buildPolicy();
  if (model.actions.joinedLoadings > 0)
    policy.actions = linop::sideBySide({weighted(allLoadings()), policy.actions});
  buildLatents(shares);
  if (Value weights = weightsOf("observations"); weights && regressors)
    shifts.push_back({nd::einsum(b, "btr->tbr", regressors), nd::rotateAxes(b, weights, 1), {}});
}

/// Only the members that conditions set, and for a field as scalars.
Latents ModelTerms::shareVariance(const frontend::Component &component) {
  Latents own{};
  Value odds = entry.parameter(component.name + "/condition_odds");
  if (!odds)
    return own;
  constexpr double varianceOfLogOdds = 10;
  Value term = nd::total(
      b, odds, [](Expr ratio) { return log(ratio) * log(ratio) / (2 * varianceOfLogOdds); });
  oddsPenalty = oddsPenalty ? nd::add(b, oddsPenalty, term) : term;
  addPenalty(term);
  own.between = nd::elementwise(b, odds, [](Expr ratio) { return ratio / (1 + ratio); });
  Value doubts = told.doubts ? entry.input("doubts/" + component.name, nd::shapeOf(odds))
                             : nd::zerosLike(b, odds);
  own.known = nd::elementwise(b, {own.between, doubts},
                              [](Expr share, Expr doubt) { return share * (1 - doubt); });
  own.deviation = nd::elementwise(b, {odds, doubts}, [](Expr ratio, Expr doubt) {
    return sqrt((1 + doubt * ratio) / (1 + ratio));
  });
  return own;
}

void ModelTerms::buildLatents(ArrayRef<Latents> shares) {
  for (auto [index, component, terms] : llvm::enumerate(model.components, components)) {
    if (!model.observations.areCounts() && !model.hasCourses(component) &&
        !model.drives(component.name))
      continue;
    std::optional<Latents> found = terms->latents(fixedActions());
    if (!found)
      continue;
    Latents &own = latents.emplace_back(*found);
    own.component = index;
    for (auto member : {&Latents::between, &Latents::deviation, &Latents::known})
      if (Value given = shares[index].*member)
        own.*member = nd::shapeOf(given).empty()
                          ? nd::einsum(b, ",k->k", {given, nd::fill(b, own.count(), 1)})
                          : given;
    if (own.spread)
      penalizeLoadings(own);
    own.mean = priorMean(own);
    if (own.mean)
      shifts.push_back({own.mean, own.loadings.transposed().toArray(), index});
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

Value ModelTerms::courses(const Latents &own) const {
  Value paths =
      own.time->unroll(entry.parameter(model.components[own.component].name + "/courses"), steps);
  return nd::map(b, "tck,c,k->tck", {paths, nd::iota(b, nd::courseAxis), own.between},
                 [](Expr path, Expr course, Expr share) {
                   return select(course > 0, sqrt(share) * path, path);
                 });
}

Value ModelTerms::priorMean(Latents &own) {
  entry.at(model.observations.mean.position);
  const std::string &name = model.components[own.component].name;
  Value sum, trend = entry.parameter(name + "/trend"), all = entry.parameter(name + "/courses");
  if (trend)
    sum = own.time->unroll(trend, steps);
  else if (all && memberships)
    sum = nd::einsum(b, "bc,tck->tbk", {memberships, courses(own)});
  if (Value innovations = trend ? trend : all)
    addPenalty(
        nd::total(b, innovations, [](Expr innovation) { return 0.5 * innovation * innovation; }));
  if (Value weights = weightsOf(name); weights && told.ofEach) {
    own.drives = entry.input("drives/" + name, {nd::trialAxis, nd::binAxis, nd::driveAxis});
    sum = nd::addOverBins(b, sum, nd::einsum(b, "bts,ks->tbk", {own.drives, weights}));
  }
  return sum;
}

/// Null if no input drives it.
Value ModelTerms::weightsOf(const std::string &owner) {
  Value weights = entry.parameter(owner + "/input_weights");
  if (!weights)
    return weights;
  addPenalty(
      nd::total(b, {weights, entry.parameter(owner + "/input_precision")},
                [](Expr weight, Expr precision) { return 0.5 * precision * weight * weight; }));
  return weights;
}

const Latents *ModelTerms::latentsOf(size_t component) const {
  const auto *found = std::ranges::find(latents, component, &Latents::component);
  return found == latents.end() ? nullptr : found;
}

Value ModelTerms::information() const {
  if (model.observations.areCounts())
    return nd::fill(b, channelAxis, 1);
  Value variances = noise.diag();
  for (auto [index, terms] : llvm::enumerate(components)) {
    const Latents *own = latentsOf(index);
    if (Value more = own ? own->remainder : terms->variances())
      variances = nd::add(b, variances, more);
  }
  return nd::elementwise(b, variances, [](Expr variance) { return 1 / variance; });
}

/// It is positive where any training trial has the bin.
Value ModelTerms::trialsInBins() const {
  return nd::einsum(b, "tc->t", entry.parameter("observations/trials"));
}

Value ModelTerms::varianceBeyond(const Latents &own) const {
  constexpr double sharp = 1e8;
  Value weights =
      nd::map(b, "t,k->tk", {trialsInBins(), own.known},
              [](Expr trials, Expr /*share*/) { return where(trials > 0, trials.like(sharp)); });
  Value explained =
      own.time->lanes(steps, nd::zerosLike(b, weights), weights).getFilteredExplained();
  return nd::map(b, "tk,tk,k->tk", {explained, weights, own.known},
                 [](Expr known, Expr weight, Expr share) {
                   return where(weight <= 0, share * max(1 - known, 0));
                 });
}

Value ModelTerms::drawBeyond(const Latents &own) const {
  Value draws = entry.draws(model.components[own.component].name + "/course",
                            {own.count(), own.time->states()});
  return own.time->unroll(nd::map(b, "tbkp,t,k->tbkp", {draws, trialsInBins(), own.known},
                                  [](Expr draw, Expr trials, Expr share) {
                                    return where(trials <= 0, draw * sqrt(share));
                                  }),
                          steps);
}

void ModelTerms::addPenalty(Value term) { penalty = penalty ? nd::add(b, penalty, term) : term; }

/// A silent channel's log rate would fall for ever. This broad prior about the others stops it near
/// half a count in the whole recording.
void ModelTerms::penalizeMeans() {
  addPenalty(nd::total(b, {mean, nd::sum(b, mean), nd::count(b, channelAxis)},
                       [&](Expr own, Expr sum, Expr channels) {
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
  for (const Shift &shift : shifts) {
    const std::string rows = nd::rowsOver(shift.course), result = rows == "t" ? "ti" : "bti";
    Value weights =
        shares && shift.component
            ? nd::einsum(b, "ri," + Twine(*shift.component) + "->ri", {shift.weights, shares})
            : shift.weights;
    signal = nd::map(
        b, "bti," + result + "->bti",
        {signal, nd::einsum(b, Twine(rows) + "r,ri->" + result, {shift.course, weights})}, add);
  }
  return nd::map(b, "bti,i->bti", {signal, mean}, add);
}

} // namespace cassmc::irgen
