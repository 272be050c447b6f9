#include "compiler/Transforms/Filters/FactorLanes.h"

#include "compiler/Transforms/Filters/Decouple.h"
#include "compiler/Transforms/Filters/Subspace.h"

using namespace mlir;

namespace cassmc::filtering {

/// Keeps the lane of a factor finite if no channel has any of it.
constexpr double leastInformation = 1e-10;

static SmallVector<const Process *, 2> factorsOf(const System &system) {
  SmallVector<const Process *, 2> found;
  for (const Process &process : system.processes)
    if (!process.isField())
      found.push_back(&process);
  return found;
}

FactorLanes::FactorLanes(const OwnNoise &noise)
    : components(factorsOf(noise.system)), noise(noise), b(noise.b),
      factors(b, llvm::map_to_vector(components, [](const Process *process) {
                return nd::Shape(loadingsOf(*process).columns());
              })) {
  loadings = join([&](size_t at) { return loadingsOf(*components[at]).toArray(); });
  weighChannels();
  buildLanes();
}

Value FactorLanes::partOf(size_t component, Value array) const {
  return factors.part(component).apply(array, nd::shapeOf(array).size() - 1);
}

Value FactorLanes::shared(Value array) const {
  return join([&](size_t at) {
    return components[at]->shared(factors.part(at)).apply(array, nd::shapeOf(array).size() - 1);
  });
}

Value FactorLanes::join(function_ref<Value(size_t)> ofComponent) const {
  Value all;
  for (size_t at = 0; at < components.size(); ++at) {
    Value own = ofComponent(at);
    Value placed = factors.part(at).transposed().apply(own, nd::shapeOf(own).size() - 1);
    all = all ? nd::add(b, all, placed) : placed;
  }
  return all;
}

/// A slow drift hardly hides a factor, so a channel counts by what is new in it over a typical
/// step.
void FactorLanes::weighChannels() {
  constexpr double instant = 1e-15, forever = 1e15;
  Value logSteps =
      nd::total(b, {noise.system.steps, nd::iota(b, nd::binAxis)},
                [&](Expr step, Expr bin) { return where(bin > 0, log(max(step, instant))); });
  step = nd::elementwise(b, {logSteps, nd::count(b, nd::binAxis)}, [&](Expr sum, Expr bins) {
    return select(bins > 1, exp(sum / max(bins - 1, 1)), sum.like(forever));
  });
  Value renewed = noise.white;
  for (const OwnProcess &own : noise.processes)
    renewed = nd::add(b, renewed, own.renewedOver(step));
  steadiness = nd::elementwise(b, {noise.seenChannels, renewed},
                               [](Expr seen, Expr variance) { return seen / variance; });
}

///     G = C' w C        V = (G + I)^-1        score_k = (V C' w y)_k / (V G)_kk
///
/// has the mean of its factor, and in one bin the precision (V G)_kk / V_kk.
void FactorLanes::buildLanes() {
  Value weighted = nd::einsum(b, "i,ik->ik", {steadiness, loadings});
  const Operator gram = linop::dense(b, nd::einsum(b, "ij,ik->jk", {weighted, loadings}), 1);
  Value root =
      nd::InverseRootOp::create(b, (gram + linop::identity(b, factors.shape())).toArray(), nullptr)
          .getRoot();
  covariance = nd::einsum(b, "aj,ak->jk", {root, root});
  Value gains = nd::elementwise(b, nd::einsum(b, "kj,jk->k", {covariance, gram.toArray()}),
                                [](Expr gain) { return gain + leastInformation; });
  basis = nd::map(b, "ik,k->ik", {nd::einsum(b, "ij,jk->ik", {weighted, covariance}), gains},
                  [](Expr entry, Expr gain) { return entry / gain; });

  Value evidence = nd::map(
      b, "ik,ik,i->ik", {weighted, loadings, noise.seenChannels},
      [](Expr left, Expr right, Expr seen) { return left * right + leastInformation * seen; });
  Value totals = nd::elementwise(b, nd::einsum(b, "ik->k", evidence),
                                 [](Expr sum) { return max(sum, leastInformation); });
  Value shares =
      nd::map(b, "ik,k->ik", {evidence, totals}, [](Expr own, Expr all) { return own / all; });
  coverage = noise.sumsOfSeen(shares);
  Value pooling = nd::map(
      b, "ik,i,kk,k->ik", {shares, steadiness, covariance, gains},
      [](Expr share, Expr w, Expr variance, Expr gain) { return share * w * variance / gain; });

  white = nd::einsum(b, "ik,i->k", {pooling, noise.white});
  Value whole = white;
  for (const OwnProcess &own : noise.processes)
    whole = nd::add(b, whole, shapes.emplace_back(own.pooledCovariance(pooling).variances));
  whole = nd::elementwise(
      b, whole, [](Expr variance) { return select(variance > 0, variance, variance.like(1)); });
  for (Value &shape : shapes)
    shape = nd::elementwise(b, {shape, whole, white}, [](Expr part, Expr all, Expr rest) {
      return part / max(all - rest, leastInformation * all);
    });
  // A channel that drops out takes all of its noise with it, which makes the score jump.
  Value precisions =
      nd::map(b, "tk,k,k->tk", {coverage, white, whole}, [](Expr share, Expr usual, Expr all) {
        return share / (share * usual + max(1 - share, 0) * all);
      });
  for (size_t at = 0; at < components.size(); ++at)
    lanes.push_back(lanesOf(at, precisions, [&](const OwnProcess &own) {
      return own.pooledCovariance(partOf(at, pooling));
    }));
}

FactorLanes::Pair FactorLanes::lanesOf(size_t component, Value precisions,
                                       function_ref<LanePart(const OwnProcess &)> pool) const {
  const Process &process = *components[component];
  Value weights = partOf(component, precisions);
  Value transitions = inEveryBin(b, noise.system.steps, [&](Value step) -> Value {
    return process.transition(step).operand(0);
  });
  SmallVector<LanePart> parts{{nd::fill(b, nd::shapeOf(weights).back(), 1),
                               process.prior.operand(0).toArray(), transitions}};
  for (const OwnProcess &own : noise.processes)
    parts.push_back(pool(own));
  return {{b, parts, weights}, {b, ArrayRef(parts).drop_front(), weights}};
}

/// The offset is projected apart from the data, which are 0 where they are missing.
Value FactorLanes::scores() const {
  ssm::FilterOp op = noise.system.op;
  auto type = [&](nd::ShapeRef leading) {
    return nd::ArrayType::get(b.getContext(), nd::join(leading, {nd::trialAxis, nd::binAxis}));
  };
  Value none = nd::fill(b, nd::channelAxis, 0);
  Value sums = ssm::ProjectOp::create(b, type(factors.shape()), type({}), Type(), op.getData(),
                                      none, none, basis, Value(), Value())
                   .getProjections();
  Value expected = noise.sumsOfSeen(nd::einsum(b, "i,ik->ik", {op.getOffset(), basis}));
  Value shift = noise.system.shift([&](Value weights) {
    return noise.seenEntries ? weights : nd::einsum(b, "ri,ik->rk", {weights, basis});
  });
  if (shift && noise.seenEntries) {
    const std::string rows = nd::rowsOver(shift);
    shift = nd::einsum(
        b, rows + "i,ik->" + rows + "k",
        {nd::einsum(b, rows + "i,ti->" + rows + "i", {shift, noise.seenEntries}), basis});
  }
  expected = nd::addOverBins(b, expected, shift);
  return nd::map(b, "kbt," + nd::rowsOver(expected) + "k,tk->tbk", {sums, expected, coverage},
                 [](Expr sum, Expr mean, Expr share) {
                   return where(share > 0, (sum - mean) / select(share > 0, share, share.like(1)));
                 });
}

Value FactorLanes::filter(Value scores) const {
  return join([&](size_t at) -> Value {
    return lanes[at].both.run(partOf(at, scores), lanes[at].both.valueOf(0)).getFilteredMeans();
  });
}

ssm::Course FactorLanes::smooth(Value scores) const {
  SmallVector<ssm::LanesOp> runs;
  for (auto [at, pair] : llvm::enumerate(lanes))
    runs.push_back(pair.both.run(partOf(at, scores), pair.both.valueOf(0)));
  return {join([&](size_t at) -> Value { return runs[at].getSmoothedMeans(); }),
          join([&](size_t at) -> Value { return runs[at].getPulls(); })};
}

///     (K^-1 + N^-1)^-1 = K (K + N)^-1 N
ssm::Course FactorLanes::precondition(Value slope) const {
  return smooth(
      join([&](size_t at) { return lanes[at].noise.timesCovariance(partOf(at, slope)); }));
}

Value FactorLanes::variances(bool smoothed) const {
  Value explained = join([&](size_t at) -> Value {
    ssm::LanesOp run = lanes[at].both.runBlank(lanes[at].both.valueOf(0));
    return smoothed ? run.getSmoothedExplained() : run.getFilteredExplained();
  });
  return nd::elementwise(b, explained, [](Expr part) { return max(1 - part, 0); });
}

/// Fischer's inequality takes the factors one by one. A factor's information is a sum over the
/// channels of inverses of sums, and at most the inverse of the sum of the pooled processes.
Value FactorLanes::logVolumeBound() const {
  Value squares = nd::map(b, "ik,i,i->ik", {loadings, noise.white, noise.seenChannels},
                          [](Expr loading, Expr variance, Expr seen) {
                            return seen * (loading * loading + leastInformation * variance);
                          });
  Value precisions =
      noise.sumsOfSeen(nd::map(b, "ik,i->ik", {squares, noise.white},
                               [](Expr square, Expr variance) { return square / variance; }));
  Value floors =
      nd::elementwise(b, noise.white, [](Expr variance) { return leastInformation * variance; });
  Value total = nd::fill(b, {}, 0);
  for (size_t at = 0; at < components.size(); ++at) {
    const Pair pair = lanesOf(at, precisions, [&](const OwnProcess &own) {
      return own.pooledPrecision(partOf(at, squares), floors);
    });
    total = nd::add(b, total, nd::subtract(b, pair.both.logVolume(), pair.noise.logVolume()));
  }
  return total;
}

/// At the highest frequency, a factor that keeps a of its correlation over a step has about the
/// power (1 - a) / (1 + a). The error there is below both that and the score's.
Value FactorLanes::whiteDoubt() const {
  Value kept = join([&](size_t at) {
    const Process &process = *components[at];
    return nd::einsum(b, "0jl,j0->l",
                      {process.transition(step).operand(0), process.prior.operand(0).toArray()});
  });
  return nd::elementwise(b, {white, kept}, [](Expr ofScore, Expr a) {
    return ofScore * (1 - a) / max(ofScore * (1 + a) + 1 - a, leastInformation);
  });
}

/// The lanes leave out how the factors' errors covary, so that is taken from a single bin.
FactorLanes::Doubt FactorLanes::doubt(Value variances) const {
  Value squares = nd::einsum(b, "ik,ik->ki", {loadings, loadings});
  Value joint =
      nd::einsum(b, "ik,ik->i", {nd::einsum(b, "ij,jk->ik", {loadings, covariance}), loadings});
  Doubt result;
  result.weights =
      nd::map(b, "ki,i,i->ki", {squares, joint, nd::einsum(b, "ki,kk->i", {squares, covariance})},
              [](Expr square, Expr together, Expr apart) {
                return where(apart > 0, square * together / apart);
              });
  result.most = nd::einsum(b, "ki->i", squares);

  // A harmonic mean, which gaps hardly move.
  Value precisions =
      nd::map(b, "tk->k", variances, [](Expr variance) { return 1 / max(variance, 1e-30); });
  Value usual = nd::elementwise(b, {nd::count(b, nd::binAxis), precisions},
                                [](Expr count, Expr sum) { return count / sum; });
  Value steady = nd::einsum(b, "k,ki->i", {usual, result.weights});
  Value growth = nd::elementwise(
      b, {steadiness, joint, steady, result.most}, [](Expr w, Expr variance, Expr left, Expr most) {
        return where(left > 0, min(1 / max(1 - w * variance, leastInformation), most / left));
      });
  result.added = nd::elementwise(b, {steady, growth},
                                 [](Expr left, Expr factor) { return left * (factor - 1); });
  Value moving = nd::elementwise(b, {usual, whiteDoubt()},
                                 [](Expr all, Expr part) { return max(all - part, 0); });
  for (Value shape : shapes)
    result.alike.push_back(nd::einsum(b, "k,k,ki,i->i", {moving, shape, result.weights, growth}));
  return result;
}

} // namespace cassmc::filtering
