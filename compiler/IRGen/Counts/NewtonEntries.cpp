// The sums and recursions that Newton steps on the parameters need. The runtime solves the small
// systems that they lead to.

#include "compiler/IRGen/Counts/CountEntry.h"
#include "compiler/IRGen/Entries.h"

using namespace mlir;

namespace cassmc::irgen {
namespace {

/// Up to this many factors, each channel gets its whole Hessian, and beyond them its diagonal.
constexpr int64_t mostFactorsOfAHessian = 8;

constexpr Told toldInTraining{.ofEach = true};

/// What the sites say of the prior: the lengthscales, the trend, and the factors' sizes and mixing.
void addEvidence(CountEntry &entry) {
  Builder &b = entry.b;
  const LatentPosterior now =
      entry.infer(entry.movedSites(), nd::DetachOp::create(b, entry.latents.mean));
  const auto [mean, pull, precision] = now.sites;
  entry.output("loss", now.surprise);
  Value memberships = entry.terms.memberships;
  for (auto [name, array] : {std::pair{"pull", pull}, {"precision", precision}})
    entry.output(name, memberships ? nd::einsum(b, "tbk,bc->tck", {array, memberships})
                                   : nd::einsum(b, "tbk->tk", array));
  if (Value regressors = entry.terms.regressors) {
    entry.output("pull_by_regressor", nd::einsum(b, "tbk,btr->rk", {pull, regressors}));
    entry.output("mean_by_regressor", nd::einsum(b, "tbk,btr->rk", {mean, regressors}));
  }
  for (auto [at, own] : llvm::enumerate(entry.terms.latents))
    if (own.drives)
      entry.output("pull_by_drive/" + entry.model.components[at].name,
                   nd::einsum(b, "tbk,bts->sk", {entry.latents.part(at, pull, 2), own.drives}));
  entry.output("pull_by_mean", nd::einsum(b, "tbj,tbk->jk", {pull, mean}));
  entry.output("precision_by_variance", nd::einsum(b, "tbk,tbk->k", {precision, now.variance}));
  entry.output("precision_by_square", nd::einsum(b, "tbk,tbk,tbk->k", {precision, mean, mean}));
  entry.output("volume", now.logVolumes);
  entry.differentiateEach("time/lengthscale");
  entry.differentiateEach("condition_odds");
}

/// The sites go over to mixed factors, and then a pass sums what each channel's own step needs.
void addChannelSums(CountEntry &entry) {
  Builder &b = entry.b;
  const int64_t count = entry.latents.count();
  const Sites moved = entry.movedSites();
  auto mixed = [&](Value array, StringRef by) {
    return nd::einsum(b, "tbj,jk->tbk", {array, entry.input("mixing/" + by, {count, count})});
  };
  // The weights may take over from the factors what those have of the regressors.
  Value mean = mixed(moved.mean, "mean");
  if (Value regressors = entry.terms.regressors)
    mean = nd::subtract(
        b, mean,
        nd::einsum(b, "btr,rk->tbk",
                   {regressors, entry.input("mixing/regressors", {nd::regressorAxis, count})}));
  const LatentPosterior now = entry.infer(
      {mean, mixed(moved.pull, "pull"),
       nd::einsum(b, "tbk,k->tbk", {moved.precision, entry.input("mixing/precision", count)})},
      entry.latents.mean);
  Value still = nd::zerosLike(b, now.variance);
  entry.outputSites(now.sites, {still, still, still});

  std::map<StringRef, Value> sums;
  auto gather = [&](const CountEntry::Trial &trial) {
    auto add = [&](StringRef name, StringRef subscripts, ValueRange factors) {
      trial.scan.sum(entry.widen(nd::einsum(b, subscripts, factors)), sums[name]);
    };
    add("slope", "ti->i", trial.slope);
    add("slope_by_mean", "ti,tk->ki", {trial.slope, trial.mean});
    add("curvature", "ti->i", trial.curvature);
    add("curvature_by_mean", "ti,tk->ki", {trial.curvature, trial.mean});
    add("curvature_by_variance", "ti,tk->ki", {trial.curvature, trial.variance});
    if (count <= mostFactorsOfAHessian)
      add("curvature_by_square", "ti,tjk->jki",
          {trial.curvature, nd::einsum(b, "tj,tk->tjk", {trial.mean, trial.mean})});
    else
      add("curvature_by_square", "ti,tk->ki",
          {trial.curvature, nd::multiply(b, trial.mean, trial.mean)});
    // The two are equal if the counts vary as the likelihood says.
    add("slope_squared", "ti,ti->i", {trial.slope, trial.slope});
    add("slope_variance", "ti->i",
        nd::elementwise(b, {trial.curvature, trial.logRateVariance},
                        [](Expr w, Expr variance) { return w * max(1 - w * variance, 0.1); }));
  };
  Value exposure = entry.passOverCounts(now.sites.mean, now.variance, gather).exposure;
  for (auto [name, sum] : sums)
    entry.output(name, sum);

  Value exposed = nd::einsum(b, "tb,tbk->tbk", {exposure, now.sites.mean});
  entry.output("exposure", nd::sum(b, exposure));
  entry.output("mean", nd::einsum(b, "tbk->k", exposed));
  entry.output("square", nd::einsum(b, "tbj,tbk->jk", {exposed, now.sites.mean}));
  entry.output("variance", nd::einsum(b, "tb,tbk->k", {exposure, now.variance}));
}

void addPrior(ModelEntry &entry) {
  Builder &b = entry.b;
  const Penalty penalty(entry);
  const ModelTerms &terms = penalty.terms;
  const LatentLanes latents(b, terms, {});
  entry.output("loss", penalty.loss);
  entry.output("loadings", latents.join(0, [&](size_t at) {
    return nd::rotateAxes(b, terms.loadingPrecisions[at], 1);
  }));
  entry.output("mean", nd::fill(b, {}, terms.meanPrecision));
}

/// Each factor's prior, at frequencies that count radians in its lengthscale.
void addSpectrum(EntryBuilder &entry, const frontend::Model &model) {
  Builder &b = entry.b;
  const linop::DirectSum parts(b, llvm::map_to_vector(model.components, [](const auto &component) {
                                 return nd::Shape{component.factors};
                               }));
  Value frequencies = entry.input("frequencies", nd::join(nd::binAxis, parts.shape()));
  Value powers = nd::zerosLike(b, frequencies);
  for (auto [at, component] : llvm::enumerate(model.components)) {
    const int64_t states = component.time.states();
    Value own = nd::elementwise(b, parts.part(at).apply(frequencies, 1),
                                [&](Expr frequency) { return maternPower(states, frequency); });
    powers = nd::add(b, powers, parts.part(at).transposed().apply(own, 1));
  }
  entry.output("power", powers);
}

void addEntriesOfWidth(ModuleOp module, const frontend::Model &model, Options options,
                       StringRef suffix) {
  CountEntry evidence(module, "newton.evidence" + suffix, model, options, toldInTraining);
  addEvidence(evidence);
  CountEntry channels(module, "newton.channels" + suffix, model, options, toldInTraining);
  addChannelSums(channels);
  ModelEntry prior(module, "newton.prior" + suffix, model);
  addPrior(prior);
  EntryBuilder spectrum(module, "newton.spectrum" + suffix, prior.b.getLoc());
  addSpectrum(spectrum, model);
  if (model.observations.haveConditions())
    addVolumeEntry(module, model, suffix);
}

} // namespace

/// Sizes are compiled in, so a fit that has dropped most of its factors gets narrower entries.
void addNewtonEntries(ModuleOp module, const frontend::Model &model, Options options) {
  addEntriesOfWidth(module, model, options, "");
  for (int64_t width : {4, 8}) {
    if (model.components.size() > 1 || model.components.front().factors < 2 * width)
      break;
    frontend::Model narrower = model;
    narrower.actions.count = narrower.components.front().factors = width;
    const std::string suffix = "." + std::to_string(width);
    addSiteStep(module, narrower, options, suffix);
    if (!model.observations.haveConditions())
      addSiteSmoother(module, narrower, options, suffix);
    if (model.observations.haveTrend())
      addCourseEntries(module, narrower, suffix);
    if (model.drives())
      addWeightEntry(module, narrower, options, suffix);
    addEntriesOfWidth(module, narrower, options, suffix);
  }
}

} // namespace cassmc::irgen
