// The step towards the best sites, and the loss that they give.

#include "compiler/IRGen/Counts/CountEntry.h"
#include "compiler/IRGen/Entries.h"
#include "dialects/SSM/ConjugateGradients.h"

using namespace mlir;

namespace cassmc::irgen {
namespace {

/// Each precision goes to the curvature of the likelihood, and each trial's means take a Newton
/// step. That is solved for by conjugate gradients, with the lanes as the preconditioner.
class SiteStep {
public:
  explicit SiteStep(CountEntry &entry)
      : entry(entry), b(entry.b), loadings(entry.narrow(entry.latents.loadings)) {}

  void build() {
    const LatentPosterior now = entry.infer(entry.movedSites(), entry.latents.mean);
    entry.output("loss", nd::add(b, measure(now), now.divergence));

    Value growth = nd::subtract(b, precision, now.sites.precision);
    Value gain = nd::total(b, {growth, now.variance}, [](Expr change, Expr variance) {
      Expr share = change * variance;
      return 0.25 * min(share * share, 1);
    });
    // A field's latents are far from independent, which the lanes take them to be.
    const ssm::ConjugateGradients move =
        solve(entry.model.has(frontend::Component::Kind::Field) ? 5 : 2);
    entry.output("gain", nd::add(b, gain, move.gain));
    entry.output("variance", nd::einsum(b, "tbk->k", now.variance));
    entry.outputSites(now.sites, {move.solution.mean, move.solution.pull, growth});
  }

private:
  /// Gives the misfit.
  Value measure(const LatentPosterior &now) {
    Value slopes, curvatures, squares = nd::multiply(b, loadings, loadings);
    const CountEntry::Fit fit =
        entry.passOverCounts(now.sites.mean, now.variance, [&](const CountEntry::Trial &trial) {
          trial.scan.stack(nd::einsum(b, "ti,ki->tk", {trial.slope, loadings}), slopes);
          trial.scan.stack(nd::einsum(b, "ti,ki->tk", {trial.curvature, squares}), curvatures);
          // Far below a count the curvature is too small to go by, and a step would overshoot.
          trial.scan.stack(nd::elementwise(b, {trial.curvature, trial.slope},
                                           [](Expr curvature, Expr slope) {
                                             return curvature + max(0.5 * slope - 1, 0);
                                           }),
                           weights);
        });
    shrinkage = fit.shrinkage;
    precision = nd::elementwise(b, {entry.byBin(curvatures), shrinkage}, [](Expr c, Expr kappa) {
      return max(c + kappa, LatentLanes::leastPrecision);
    });
    slope = nd::elementwise(b, {entry.byBin(slopes), shrinkage, now.sites.mean, now.sites.pull},
                            [](Expr ofCounts, Expr kappa, Expr mean, Expr pull) {
                              return ofCounts - kappa * mean - pull;
                            });
    return fit.misfit;
  }

  ssm::Course precondition(Value residual) const {
    Value mean = entry.latents.smooth(residual, precision, entry.latents.deviation).means;
    return {mean, nd::elementwise(b, {residual, precision, mean},
                                  [](Expr h, Expr c, Expr m) { return h - c * m; })};
  }

  ///     H p = (prior^-1 + shrinkage + L' weights L) p
  Value timesHessian(const ssm::Course &direction) const {
    Value means = entry.byTrial(direction.mean), products;
    ssm::ScanBuilder scan(b, ssm::ScanBuilder::Direction::Forward, nd::trialAxis);
    Value weighted = nd::multiply(b, scan.slice(weights),
                                  nd::einsum(b, "tk,ki->ti", {scan.slice(means), loadings}));
    scan.stack(nd::einsum(b, "ti,ki->tk", {weighted, loadings}), products);
    scan.finish();
    return nd::elementwise(b, {entry.byBin(products), shrinkage, direction.mean, direction.pull},
                           [](Expr ofCounts, Expr kappa, Expr mean, Expr pull) {
                             return ofCounts + kappa * mean + pull;
                           });
  }

  ssm::ConjugateGradients solve(int iterations) const {
    Value zeros = nd::zerosLike(b, slope);
    ssm::ConjugateGradients solver(b, {zeros, zeros}, slope);
    for (int iteration = 0; iteration < iterations; ++iteration)
      solver.step([&](Value residual) { return precondition(residual); },
                  [&](const ssm::Course &direction) { return timesHessian(direction); });
    return solver;
  }

  CountEntry &entry;
  Builder &b;
  Value loadings;
  Value weights; ///< [B, T, n]
  Value shrinkage, precision, slope;
};

/// At fixed sites, the prior's parameters act through the surprise alone, and the others through
/// the misfit alone.
void outputLoss(CountEntry &entry) {
  Builder &b = entry.b;
  auto detach = [&](Value array) -> Value { return nd::DetachOp::create(b, array); };
  const LatentPosterior now = entry.infer(entry.movedSites(), entry.latents.mean);
  Value misfit = entry.passOverCounts(detach(now.sites.mean), detach(now.variance)).misfit;
  entry.output("loss", nd::elementwise(
                           b, {misfit, detach(now.divergence), now.surprise, detach(now.surprise)},
                           [](Expr ofCounts, Expr divergence, Expr moving, Expr still) {
                             return ofCounts + divergence + (moving - still);
                           }));
}

} // namespace

void addSiteStep(ModuleOp module, const frontend::Model &model, Options options, StringRef suffix) {
  // Only training takes the narrow entries of a model with conditions.
  CountEntry entry(module, "sites.step" + suffix, model, options,
                   {.ofEach = true, .doubts = suffix.empty()});
  SiteStep(entry).build();
}

void addSiteLoss(ModuleOp module, const frontend::Model &model, Options options) {
  CountEntry loss(module, "sites.loss", model, options);
  outputLoss(loss);
  CountEntry gradient(module, "sites.gradient", model, options, toldAll, /*differentiates=*/true);
  outputLoss(gradient);
}

} // namespace cassmc::irgen
