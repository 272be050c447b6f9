// Given the latents, a channel's weights on the inputs are a regression. These are its slopes and
// curvatures, for Newton steps and for error bars.

#include "compiler/IRGen/Counts/CountEntry.h"
#include "compiler/IRGen/Entries.h"

using namespace mlir;

namespace cassmc::irgen {

void addWeightEntry(ModuleOp module, const frontend::Model &model, Options options,
                    StringRef suffix) {
  CountEntry entry(module, "sites.weights" + suffix, model, options,
                   {.ofEach = true, .doubts = suffix.empty()});
  Builder &b = entry.b;
  const LatentPosterior now = entry.infer(entry.movedSites(), entry.latents.mean);
  std::map<StringRef, Value> sums;
  Value curvatures;
  entry.passOverCounts(now.sites.mean, now.variance, [&](const CountEntry::Trial &trial) {
    auto add = [&](StringRef name, StringRef subscripts, ValueRange factors) {
      trial.scan.sum(entry.widen(nd::einsum(b, subscripts, factors)), sums[name]);
    };
    Value own = trial.scan.slice(entry.regressors);
    add("slope", "ti->i", trial.slope);
    add("slope_by_regressor", "ti,tr->ri", {trial.slope, own});
    add("curvature", "ti->i", trial.curvature);
    add("curvature_by_regressor", "ti,tr->ri", {trial.curvature, own});
    trial.scan.stack(trial.curvature, curvatures);
  });
  for (auto [name, sum] : sums)
    entry.output(name, sum);

  // A row of the Hessians at a time, so that no array has a square of regressors for each bin.
  Value byRegressor = nd::einsum(b, "btr->rbt", entry.regressors), hessians;
  ssm::ScanBuilder rows(b, ssm::ScanBuilder::Direction::Forward, nd::regressorAxis);
  Value products = nd::einsum(b, "bt,btr->btr", {rows.slice(byRegressor), entry.regressors});
  rows.stack(entry.widen(nd::einsum(b, "bti,btr->ri", {curvatures, products})), hessians);
  rows.finish();
  entry.output("curvature_by_regressors", hessians);
}

} // namespace cassmc::irgen
