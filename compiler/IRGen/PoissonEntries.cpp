// Variational inference for counts. docs/poisson.md derives the equations.
//
// The log rate is mean + L f + remainder. The posterior of the latents f is their prior times a
// Gaussian site exp(h' f - f' C f / 2) in each bin, where h belongs to a trial and C is shared.
// Each call moves the sites a step towards their best values, and hands on what the next call needs
// to do the same.

#include "compiler/IRGen/Entries.h"
#include "compiler/IRGen/ModelTerms.h"
#include "dialects/SSM/Scan.h"

using namespace mlir;

namespace cassmc::irgen {
namespace {

using nd::binAxis, nd::channelAxis, nd::trialAxis;
using ssm::ScanBuilder;

/// All components' latents side by side.
struct JoinedLatents {
  JoinedLatents(Builder &b, const ModelTerms &terms)
      : parts(b, llvm::map_to_vector(terms.latents,
                                     [](const Latents &own) { return nd::Shape{own.count()}; })),
        count(parts.shape().front()), loadings(nd::fill(b, {count, channelAxis}, 0)),
        variances(loadings), remainder(nd::fill(b, channelAxis, 0)),
        trend(nd::fill(b, {binAxis, count}, 0)) {
    for (auto [index, own] : llvm::enumerate(terms.latents)) {
      Operator place = parts.part(index).transposed();
      auto byLatent = [&](Value array) { return place.apply(nd::rotateAxes(b, array, 1)); };
      processes.push_back(own.process);
      loadings = nd::add(b, loadings, byLatent(own.loadings.toArray()));
      if (own.spread)
        variances = nd::add(b, variances, byLatent(nd::multiply(b, own.spread, own.spread)));
      if (own.remainder)
        remainder = nd::add(b, remainder, own.remainder);
      if (!terms.trends.empty())
        trend = nd::add(b, trend, place.apply(terms.trends[index], 1));
    }
  }

  linop::DirectSum parts;
  int64_t count;
  SmallVector<Value> processes;
  Value loadings, variances; ///< [k, n]: the mean and variance of each loading.
  Value remainder;           ///< [n]
  Value trend;               ///< [T, k]
};

/// The sites, and where they should go.
struct SiteState {
  template <typename Visit>
  void forEach(int64_t latents, Visit visit) {
    visit("precision", precision, nd::Shape{binAxis, latents, latents});
    visit("curvature", curvature, nd::Shape{binAxis, latents, latents});
    visit("spread", spread, nd::Shape{latents, latents});
    visit("mean", mean, nd::Shape{trialAxis, binAxis, latents});
    visit("pull", pull, nd::Shape{trialAxis, binAxis, latents});
    visit("slope", slope, nd::Shape{trialAxis, binAxis, latents});
    visit("velocity", velocity, nd::Shape{trialAxis, binAxis, latents});
    visit("stiffness", stiffness, nd::Shape{trialAxis, binAxis});
    visit("excess", excess, nd::Shape{trialAxis, binAxis});
  }

  Value precision; ///< C.
  Value curvature; ///< What C should be: that of the expected log-likelihood, averaged over trials.
  Value spread;    ///< The posterior covariances of f, summed over the bins.
  Value mean;      ///< m, the posterior mean of f.
  Value pull;      ///< h - C m: how hard the site pulls m away from its prior.
  Value slope;     ///< What that should be: the gradient of the expected log-likelihood.
  Value velocity;  ///< How the pull changed in the last step.
  Value stiffness; ///< About how many times the average a trial's own curvature can be.
  Value excess;    ///< By what share of that the steps so far have found it larger still.
};

class PoissonEntry {
public:
  PoissonEntry(ModuleOp module, StringRef job, const frontend::Model &model, Options options)
      : entry(module, "scattered." + job, model, job == "gradient"), b(entry.b),
        data(entry.input("data", {trialAxis, binAxis, channelAxis},
                         options.singlePrecisionData ? b.getF32Type() : Type())),
        steps(entry.input("steps", binAxis)),
        observed(entry.input("observed", {binAxis, channelAxis})), terms(entry, steps),
        latents(b, terms) {
    entry.at(model.observations.position);
    moveSites();
  }

  void outputLoss() {
    ssm::ConditionOp posterior = condition(trendOfEachTrial(), values);
    // At fixed q, the prior's parameters act through the evidence alone, and the others through the
    // expected log-likelihood alone.
    Value shifted = nd::add(b, posterior.getMeans(), trendOfEachTrial());
    next.mean = detach(nd::einsum(b, "tbi->bti", shifted));
    Value covariances = detach(posterior.getCovariances());
    next.spread = nd::einsum(b, "tij->ij", covariances);
    next.pull = nd::subtract(b, information, timesPrecision(next.precision, next.mean));
    entry.output("loss", nd::elementwise(
                             b, {misfit(covariances), posterior.getLoss(), siteMisfit(covariances)},
                             [](Expr ofCounts, Expr evidence, Expr ofSites) {
                               return ofCounts + evidence - ofSites;
                             }));
    next.forEach(latents.count, [&](StringRef name, Value value, nd::ShapeRef) {
      entry.output("next/" + name, value);
    });
  }

  void outputMoments() {
    Value prior = trendOfEachTrial();
    ssm::ConditionOp posterior = condition(prior, values);
    entry.output("mean", logRates(nd::add(b, posterior.getMeans(), prior)));
    entry.output("variance", logRateVariances(posterior.getCovariances()));
  }

  /// A draw from the prior, corrected by the sites with noise added to their values.
  void outputSample() {
    Value prior = trendOfEachTrial();
    Value leftOut = nd::fill(b, {binAxis, trialAxis, channelAxis}, 0);
    for (auto [index, own, component] : llvm::enumerate(terms.latents, entry.model.components)) {
      auto paths = [&](StringRef name, int64_t count) {
        return own.time->unroll(
            entry.draws(component.name + "/" + name, {count, own.time->states()}), steps);
      };
      prior = nd::add(
          b, prior, latents.parts.part(index).transposed().apply(paths("latents", own.count()), 2));
      if (own.remainder)
        leftOut =
            nd::map(b, "tbi,tbi,i->tbi", {leftOut, paths("remainder", channelAxis), own.remainder},
                    [](Expr sum, Expr path, Expr variance) { return sum + path * sqrt(variance); });
    }
    ssm::ConditionOp posterior =
        condition(prior, nd::add(b, values, entry.draws("sites", latents.count)));
    entry.output("signal", nd::map(b, "bti,tbi->bti",
                                   {logRates(nd::add(b, posterior.getMeans(), prior)), leftOut},
                                   [](Expr logRate, Expr rest) { return logRate + rest; }));
  }

private:
  Value detach(Value array) { return nd::DetachOp::create(b, array); }

  Value timesPrecision(Value precisions, Value vectors) {
    return nd::einsum(b, "btj,tji->bti", {vectors, precisions});
  }

  /// [T, B, k]
  Value trendOfEachTrial() {
    return nd::einsum(b, "ti,b->tbi", {latents.trend, nd::fill(b, trialAxis, 1)});
  }

  /// A full step is a Newton step with the average curvature. It would overshoot in a bin whose own
  /// is larger, and so is shortened there; momentum then keeps that bin's softer directions moving.
  /// The precision goes ahead of the pull, since one that lagged would lengthen the step again. As
  /// the step goes to 0, all bins take the same share of it, which is sure to lower the loss.
  void moveSites() {
    last.forEach(latents.count, [&](StringRef name, Value &value, nd::ShapeRef shape) {
      value = entry.input("state/" + name, shape);
    });
    step = entry.input("step", {});
    next.precision = nd::elementwise(
        b, {last.precision, last.curvature, step}, [](Expr precision, Expr curvature, Expr length) {
          return precision + min(8 * length, 1) * (curvature - precision);
        });
    Value shares =
        nd::elementwise(b, {last.stiffness, last.excess}, [](Expr stiffness, Expr excess) {
          return 1.5 / max(stiffness * (1 + excess), 1.5);
        });
    Value lengths = nd::elementwise(b, {shares, step}, [](Expr share, Expr length) {
      return min(length, share * sqrt(length));
    });
    Value momenta = nd::elementwise(b, {shares, step}, [](Expr share, Expr length) {
      Expr root = length * (1 - 0.55 * sqrt(share));
      return root * root;
    });
    Value change = nd::map(b, "bti,bti,bti,bt,bt->bti",
                           {last.pull, last.slope, last.velocity, lengths, momenta},
                           [](Expr pull, Expr slope, Expr velocity, Expr length, Expr momentum) {
                             return length * (slope - pull) + momentum * velocity;
                           });
    next.velocity = nd::elementwise(
        b, {change, last.velocity, step},
        [](Expr fresh, Expr earlier, Expr length) { return select(length > 0, fresh, earlier); });
    Value pull = nd::add(b, last.pull, change);
    information = nd::add(b, timesPrecision(next.precision, last.mean), pull);

    // With W C W' = I, a site is the observation W h = (W C) f + N(0, I).
    Value roots;
    ScanBuilder scan(b, ScanBuilder::Direction::Forward);
    scan.stack(
        nd::InverseRootOp::create(b, scan.slice(next.precision), b.getF64FloatAttr(0)).getRoot(),
        roots);
    scan.finish();
    probes = nd::einsum(b, "tik,tkj->tij", {roots, next.precision});
    values = nd::einsum(b, "tij,btj->tbi", {roots, information});
  }

  Value unexplained(Value observations, Value means) {
    return nd::subtract(b, observations, nd::einsum(b, "tij,tbj->tbi", {probes, means}));
  }

  /// The posterior of f less its prior mean [T, B, k].
  ssm::ConditionOp condition(Value priorMean, Value observations) {
    return ssm::ConditionOp::create(b, values.getType(), probes.getType(), entry.arrayType({}),
                                    steps, probes, unexplained(observations, priorMean),
                                    latents.processes);
  }

  /// Minus the expected log density of the sites' observations. The evidence less this is the
  /// divergence of the posterior from the prior.
  Value siteMisfit(Value covariances) {
    Value squares = nd::sumOfSquares(b, unexplained(values, nd::einsum(b, "bti->tbi", next.mean)));
    Value spread = nd::einsum(b, "tij,tij->", {next.precision, covariances});
    return nd::elementwise(
        b, {squares, nd::count(b, trialAxis), spread},
        [](Expr square, Expr trials, Expr trace) { return 0.5 * (square + trials * trace); });
  }

  Value logRates(Value latentValues) {
    return nd::map(b, "bti,i->bti",
                   {nd::einsum(b, "tbk,ki->bti", {latentValues, latents.loadings}), terms.mean},
                   [](Expr drive, Expr mean) { return drive + mean; });
  }

  Value logRateVariances(Value covariances) {
    Value variances;
    ScanBuilder scan(b, ScanBuilder::Direction::Forward);
    Value spread = nd::einsum(b, "jk,ki->ji", {scan.slice(covariances), latents.loadings});
    scan.stack(nd::add(b, latents.remainder, nd::einsum(b, "ji,ji->i", {spread, latents.loadings})),
               variances);
    scan.finish();
    return variances;
  }

  /// With r the rates and y the counts.
  struct CountSums {
    Value misfits;    ///< [n]: r - y L m
    Value counts;     ///< [n]
    Value rates;      ///< [T, n]
    Value slopes;     ///< [B, T, k]: L' (y - r)
    Value curvatures; ///< [B, T]: r times the weights
    Value peaks;      ///< [B, T]: r^2 times the relative weights
  };

  /// It takes one trial at a time, so that the rates stay in the cache, and works in the precision
  /// of the data.
  CountSums passOverCounts(Value levels, Value weights, Value relativeWeights) {
    auto narrow = [&](Value array) { return nd::convert(b, array, nd::elementOf(data)); };
    auto widen = [&](Value array) { return nd::convert(b, array, b.getF64Type()); };
    Value loadings = narrow(latents.loadings), means = narrow(next.mean);
    Value baseRates = narrow(nd::elementwise(
        b, {observed, levels}, [](Expr seen, Expr level) { return seen * exp(level); }));
    weights = narrow(weights);
    relativeWeights = narrow(relativeWeights);

    CountSums sums;
    ScanBuilder scan(b, ScanBuilder::Direction::Forward, trialAxis);
    Value counts = scan.slice(data);
    Value drive = nd::einsum(b, "tk,ki->ti", {scan.slice(means), loadings});
    Value rates = nd::elementwise(
        b, {baseRates, drive}, [](Expr baseRate, Expr logGain) { return baseRate * exp(logGain); });
    // This comes first because it reads the counts in the order of memory.
    scan.stack(nd::einsum(b, "ti,ki->tk", {nd::subtract(b, counts, rates), loadings}), sums.slopes);
    scan.sum(nd::map(b, "ti,ti,ti->i", {rates, counts, drive},
                     [&](Expr rate, Expr count, Expr logGain) {
                       return (rate - count * logGain).to(b.getF64Type());
                     }),
             sums.misfits);
    scan.sum(widen(nd::einsum(b, "ti->i", counts)), sums.counts);
    scan.sum(rates, sums.rates);
    scan.stack(nd::einsum(b, "ti,i->t", {rates, weights}), sums.curvatures);
    scan.stack(nd::map(b, "ti,ti->t", {rates, relativeWeights},
                       [](Expr rate, Expr weight) { return rate * weight * rate; }),
               sums.peaks);
    scan.finish();
    return {sums.misfits,       detach(sums.counts),    widen(sums.rates),
            widen(sums.slopes), widen(sums.curvatures), widen(sums.peaks)};
  }

  /// Minus the expected log-likelihood, without log y!. It leaves the sites' targets in `next`.
  Value misfit(Value covariances) {
    Value loadings = latents.loadings;
    Value levels = nd::map(b, "i,ti->ti", {terms.mean, logRateVariances(covariances)},
                           [](Expr mean, Expr variance) { return mean + 0.5 * variance; });
    Value weights = nd::map(b, "ki->i", loadings, [](Expr loading) { return loading * loading; });
    Value trials = nd::count(b, trialAxis);
    Value typicalRates = nd::elementwise(
        b,
        {nd::einsum(b, "tk,ki->ti", {nd::einsum(b, "btk->tk", next.mean), loadings}), trials,
         levels},
        [](Expr sum, Expr count, Expr level) { return exp(sum / count + level); });
    Value relative = nd::map(b, "i,ti->ti", {weights, typicalRates},
                             [](Expr weight, Expr rate) { return weight / max(rate, 1e-20); });

    CountSums sums = passOverCounts(levels, weights, relative);

    // An uncertain loading adds its variance times f^2 to that of the log rate. To first order and
    // at a channel's mean rate, that is one more Gaussian site about 0.
    Value meanRates =
        nd::map(b, "i,i,->i", {sums.counts, nd::einsum(b, "ti->i", observed), trials},
                [](Expr count, Expr bins, Expr repeats) { return count / max(bins * repeats, 1); });
    Value shrinkage = nd::einsum(
        b, "ti,ki->tk", {observed, nd::einsum(b, "ki,i->ki", {latents.variances, meanRates})});
    Value moments = nd::map(
        b, "tk,,tkk->tk",
        {nd::einsum(b, "btk,btk->tk", {next.mean, next.mean}), trials, covariances},
        [](Expr square, Expr repeats, Expr variance) { return square + repeats * variance; });

    next.slope =
        nd::map(b, "btk,tk,btk->btk", {sums.slopes, shrinkage, next.mean},
                [](Expr slope, Expr precision, Expr mean) { return slope - precision * mean; });
    findCurvature(nd::elementwise(b, {sums.rates, trials},
                                  [](Expr rate, Expr repeats) { return rate / repeats; }),
                  shrinkage);
    // The channels that fire most above their average set the largest curvature, and weigh most
    // here.
    next.stiffness = nd::map(b, "bt,bt,t,t->bt",
                             {sums.peaks, sums.curvatures,
                              nd::einsum(b, "ti,ti,i->t", {observed, typicalRates, weights}),
                              nd::einsum(b, "tkk->t", next.curvature)},
                             [](Expr peak, Expr curvature, Expr typical, Expr trace) {
                               return where(curvature > 0, peak / curvature * typical / trace);
                             });
    measureExcess();
    return nd::elementwise(b,
                           {nd::sum(b, sums.misfits),
                            nd::einsum(b, "i,i->", {sums.counts, terms.mean}),
                            nd::einsum(b, "tk,tk->", {shrinkage, moments})},
                           [](Expr ofRates, Expr ofMeans, Expr ofLoadings) {
                             return ofRates - ofMeans + 0.5 * ofLoadings;
                           });
  }

  /// A direction that is too stiff for its step soon outgrows the others, and the change of the
  /// slope along the last move then shows its curvature.
  void measureExcess() {
    Value move = nd::subtract(b, next.mean, last.mean);
    Value found =
        nd::map(b, "btk,btk,btk->bt", {move, last.slope, next.slope},
                [](Expr moved, Expr before, Expr after) { return moved * (before - after); });
    Value average = nd::einsum(b, "btk,btk->bt", {move, timesPrecision(next.precision, move)});
    next.excess =
        nd::elementwise(b, {found, average, next.stiffness, last.excess, step},
                        [](Expr along, Expr typical, Expr stiffness, Expr excess, Expr length) {
                          Expr expected = typical * stiffness;
                          Expr seen =
                              where(expected > 0, min(along / expected, 2 * (1 + excess)) - 1);
                          return select(length > 0, max(seen, 0.95 * excess), excess);
                        });
  }

  /// The ridge keeps every site an observation of all the latents, however few channels are seen.
  void findCurvature(Value meanRates, Value shrinkage) {
    Value curvatures, index = nd::iota(b, latents.count);
    Value byChannel = nd::rotateAxes(b, latents.loadings, 1);
    ScanBuilder scan(b, ScanBuilder::Direction::Forward);
    Value weighted = nd::einsum(b, "i,ij->ij", {scan.slice(meanRates), byChannel});
    scan.stack(nd::einsum(b, "ij,ik->jk", {weighted, byChannel}), curvatures);
    scan.finish();
    next.curvature =
        nd::map(b, "tij,ti,t,i,j->tij",
                {curvatures, shrinkage, nd::einsum(b, "tkk->t", curvatures), index, index},
                [](Expr curvature, Expr precision, Expr trace, Expr row, Expr column) {
                  return curvature + where(equal(row, column), precision + 1e-10 * (1 + trace));
                });
  }

  ModelEntry entry;
  Builder &b;
  Value data, steps, observed;
  ModelTerms terms;
  JoinedLatents latents;

  Value step;
  SiteState last, next;
  Value information;    ///< h: [B, T, k]
  Value probes, values; ///< The sites as observations.
};

} // namespace

void addPoissonEntries(ModuleOp module, const frontend::Model &model, Options options) {
  PoissonEntry(module, "loss", model, options).outputLoss();
  PoissonEntry(module, "gradient", model, options).outputLoss();
  PoissonEntry(module, "smoother", model, options).outputMoments();
  PoissonEntry(module, "sample", model, options).outputSample();
}

} // namespace cassmc::irgen
