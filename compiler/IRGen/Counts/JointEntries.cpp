// Error bars and samples for counts. The lanes leave out how a trial's latents depend on each
// other, which would make both too narrow. So these come from one exact smoother for each trial,
// on sites with the whole curvature of the likelihood.

#include "compiler/IRGen/Counts/CountEntry.h"
#include "compiler/IRGen/Entries.h"

using namespace mlir;

namespace cassmc::irgen {
namespace {

using ssm::ScanBuilder;

class JointPosterior {
public:
  explicit JointPosterior(CountEntry &entry)
      : entry(entry), b(entry.b), latents(entry.latents),
        lanes(entry.infer(entry.movedSites(), latents.mean)), curvatures(findCurvatures()) {}

  void outputMoments() {
    Value zeros = nd::zerosLike(b, nd::einsum(b, "tbk->btk", lanes.sites.mean));
    Value covariances = condition(zeros, zeros).covariances,
          variances = varianceOfLogRates(covariances);
    entry.output("mean", logRates(lanes.sites.mean, variances, entry.shares()));
    Value ofLatents = nd::einsum(b, "btkk->btk", covariances);
    if (latents.between) {
      Value beyond = unobserved("tk", latents.join(1, [&](size_t at) {
        return entry.terms.varianceBeyond(entry.terms.latents[at]);
      }));
      ofLatents = nd::add(b, ofLatents, nd::einsum(b, "tbk->btk", beyond));
      variances = nd::add(b, variances,
                          ofChannels(beyond, nd::multiply(b, latents.loadings, latents.loadings)));
    }
    entry.output("variance", nd::map(b, "bti,i->bti", {variances, latents.remainder},
                                     [](Expr own, Expr rest) { return own + rest; }));
    for (auto [at, component] : llvm::enumerate(entry.model.components)) {
      if (component.isIdle)
        continue;
      const std::string name = "factors/" + component.name;
      entry.output(name + "/mean",
                   latents.part(at, nd::einsum(b, "tbk->btk", lanes.sites.mean), 2));
      entry.output(name + "/variance", latents.part(at, ofLatents, 2));
    }
  }

  /// The smoother's error on a draw from the prior is a draw of its error on the counts.
  void outputSample() {
    auto paths = [&](size_t at, StringRef name, int64_t count) {
      const TimePrior &time = *entry.terms.latents[at].time;
      return time.unroll(
          entry.draws(entry.model.components[at].name + "/" + name, {count, time.states()}),
          entry.steps);
    };
    Value drawn = scaled(
        b,
        latents.join(
            2, [&](size_t at) { return paths(at, "latents", entry.terms.latents[at].count()); }),
        latents.deviation);
    const Conditioned found =
        condition(nd::einsum(b, "tbk->btk", drawn),
                  nd::einsum(b, "tbk->btk", entry.draws("sites", latents.count())));
    Value signal = logRates(
        nd::map(b, "tbk,tbk,btk->tbk", {lanes.sites.mean, drawn, found.means},
                [](Expr mean, Expr truth, Expr estimate) { return mean + (truth - estimate); }),
        varianceOfLogRates(found.covariances));
    if (latents.between)
      signal = nd::add(b, signal,
                       ofChannels(unobserved("tbk", latents.join(2,
                                                                 [&](size_t at) {
                                                                   return entry.terms.drawBeyond(
                                                                       entry.terms.latents[at]);
                                                                 })),
                                  latents.loadings));
    for (auto [at, own] : llvm::enumerate(entry.terms.latents))
      if (own.remainder)
        signal = nd::map(
            b, "bti,tbi,i->bti", {signal, paths(at, "remainder", nd::channelAxis), own.remainder},
            [](Expr sum, Expr path, Expr variance) { return sum + path * sqrt(variance); });
    entry.output("signal", signal);
  }

private:
  Value ofChannels(Value array, Value weights) {
    return nd::einsum(b, "tbk,ki->bti", {array, weights});
  }

  /// [T, B, k]: an array with these `axes`, in the bins without counts. Elsewhere the rates must
  /// fit those.
  Value unobserved(StringRef axes, Value array) {
    return nd::map(b, axes + ",tb->tbk", {array, exposure},
                   [](Expr entry, Expr seen) { return where(seen <= 0, entry); });
  }

  /// [B, T, k, k]. The ridge keeps a site an observation of all latents, however few channels are
  /// seen.
  Value findCurvatures() {
    Value ofCounts, index = nd::iota(b, latents.count());
    const CountEntry::Fit fit =
        entry.passOverCounts(lanes.sites.mean, lanes.variance, [&](const CountEntry::Trial &trial) {
          trial.scan.stack(
              nd::einsum(b, "ti,ji,ki->tjk",
                         {entry.widen(trial.curvature), latents.loadings, latents.loadings}),
              ofCounts);
        });
    exposure = fit.exposure;
    return nd::map(b, "btjk,tbj,bt,j,k->btjk",
                   {ofCounts, fit.shrinkage, nd::einsum(b, "btkk->bt", ofCounts), index, index},
                   [](Expr curvature, Expr kappa, Expr trace, Expr row, Expr column) {
                     return curvature + where(equal(row, column), kappa + 1e-12 * (1 + trace));
                   });
  }

  struct Conditioned {
    Value means, covariances;
  };

  /// With W C W' = I, a site of curvature C observes W C `truth` + `noise`. Both are [B, T, k].
  Conditioned condition(Value truth, Value noise) {
    auto processes =
        llvm::map_to_vector(entry.terms.latents, [](const Latents &own) { return own.process; });
    Conditioned result;
    ScanBuilder trials(b, ScanBuilder::Direction::Forward, nd::trialAxis);
    Value own = trials.slice(curvatures), probes;
    ScanBuilder bins(b, ScanBuilder::Direction::Forward);
    Value root = nd::InverseRootOp::create(b, bins.slice(own), b.getF64FloatAttr(0)).getRoot();
    bins.stack(nd::einsum(b, "ik,kj->ij", {root, bins.slice(own)}), probes);
    bins.finish();
    Value values =
        nd::add(b, nd::einsum(b, "tij,tj->ti", {probes, trials.slice(truth)}), trials.slice(noise));
    auto op = ssm::ConditionOp::create(b, values.getType(), probes.getType(), entry.steps, probes,
                                       values, processes);
    trials.stack(op.getMeans(), result.means);
    trials.stack(op.getCovariances(), result.covariances);
    trials.finish();
    return result;
  }

  Value varianceOfLogRates(Value covariances) {
    Value variances;
    ScanBuilder scan(b, ScanBuilder::Direction::Forward, nd::trialAxis);
    scan.stack(nd::einsum(b, "tjk,ji,ki->ti",
                          {scan.slice(covariances), latents.loadings, latents.loadings}),
               variances);
    scan.finish();
    return variances;
  }

  /// The lanes' rates are those that fit the counts, so the mean makes up for the other variance.
  /// That is dealt out evenly among the components.
  Value logRates(Value latentValues, Value variances, Value shares = {}) {
    Value evenly = nd::fill(b, {}, 0.5);
    if (shares) {
      latentValues = latents.join(2, [&](size_t at) {
        return nd::einsum(b, "tbk," + Twine(at) + "->tbk",
                          {latents.part(at, latentValues, 2), shares});
      });
      evenly = nd::total(b, shares,
                         [&](Expr share) { return 0.5 * share / entry.model.components.size(); });
    }
    Value drive = ofChannels(latentValues, latents.loadings);
    if (entry.terms.regressors)
      drive =
          nd::add(b, drive,
                  ofChannels(entry.terms.shifts.back().course, entry.terms.shifts.back().weights));
    return nd::map(b, "bti,i,bti,bti,->bti",
                   {drive, entry.terms.mean,
                    ofChannels(lanes.variance, nd::multiply(b, latents.loadings, latents.loadings)),
                    variances, evenly},
                   [](Expr driven, Expr mean, Expr ofLanes, Expr joint, Expr half) {
                     return driven + mean + half * (ofLanes - joint);
                   });
  }

  CountEntry &entry;
  Builder &b;
  const LatentLanes &latents;
  LatentPosterior lanes;
  Value exposure, curvatures;
};

} // namespace

void addSiteSmoother(ModuleOp module, const frontend::Model &model, Options options,
                     StringRef suffix) {
  CountEntry smoother(module, "sites.smoother" + suffix, model, options);
  JointPosterior(smoother).outputMoments();
}

void addSiteSample(ModuleOp module, const frontend::Model &model, Options options) {
  CountEntry sample(module, "sites.sample", model, options);
  JointPosterior(sample).outputSample();
}

} // namespace cassmc::irgen
