#include "compiler/IRGen/Counts/CountEntry.h"

#include "compiler/IRGen/Counts/Likelihood.h"

using namespace mlir;

namespace cassmc::irgen {

using nd::binAxis, nd::channelAxis, nd::trialAxis;

CountEntry::CountEntry(ModuleOp module, const Twine &name, const frontend::Model &model,
                       Options options, Told told, bool differentiates)
    : ModelEntry(module, name, model, differentiates),
      data(input("data", {trialAxis, binAxis, nd::byteAxis, channelAxis}, b.getI8Type())),
      digits(input("digits", {2, nd::byteAxis},
                   options.singlePrecisionData ? b.getF32Type() : Type())),
      centre(input("centre", channelAxis)), steps(input("steps", binAxis)),
      terms(*this, steps, told), latents(b, terms, steps), step(input("step", {})) {
  const nd::Shape shape{binAxis, trialAxis, latents.count()};
  given.forEach([&](StringRef key, Value &array) { array = input("state/" + key, shape); });
  change.forEach([&](StringRef key, Value &array) { array = input("state/change/" + key, shape); });
  at(model.observations.position);
  if (terms.regressors)
    regressors = narrow(terms.regressors);
}

Sites CountEntry::movedSites() {
  auto moved = [&](Value array, Value by) {
    return nd::elementwise(b, {array, by, step},
                           [](Expr from, Expr way, Expr length) { return from + length * way; });
  };
  return {moved(given.mean, change.mean), moved(given.pull, change.pull),
          moved(given.precision, change.precision)};
}

///     divergence = (pull (mean - prior mean) + log det(I + c prior) - c variance) / 2
LatentPosterior CountEntry::infer(const Sites &sites, Value priorMean) {
  Value precision = nd::elementwise(b, sites.precision,
                                    [](Expr c) { return max(c, LatentLanes::leastPrecision); });
  Value information =
      nd::map(b, "tbk,tbk,tbk," + nd::rowsOver(priorMean) + "k->tbk",
              {sites.pull, precision, sites.mean, priorMean},
              [](Expr pull, Expr c, Expr mean, Expr prior) { return pull + c * (mean - prior); });
  const LatentLanes::Smoothed own = latents.smooth(information, precision, latents.deviation);
  at(model.observations.position);
  Value pull = nd::elementwise(b, {information, precision, own.means},
                               [](Expr h, Expr c, Expr mean) { return h - c * mean; });
  Value mean = nd::addOverBins(b, own.means, priorMean);
  Value quadratic = nd::total(
      b, {pull, own.means, precision, own.variances},
      [](Expr a, Expr departure, Expr c, Expr variance) { return a * departure - c * variance; });
  return {{mean, pull, precision},
          own.variances,
          nd::elementwise(b, {quadratic, nd::sum(b, own.logVolumes)},
                          [](Expr sum, Expr volume) { return 0.5 * (sum + volume); }),
          own.surprise,
          own.logVolumes};
}

void CountEntry::outputSites(Sites reached, Sites towards) {
  reached.forEach([&](StringRef key, Value array) { output("next/" + key, array); });
  towards.forEach([&](StringRef key, Value array) { output("next/change/" + key, array); });
}

Value CountEntry::typicalInformation() {
  return nd::elementwise(b, {centre, likelihoodParameter(*this)}, [&](Expr rate, Expr own) {
    const auto [linear, quadratic] = likelihoodOf(model).noise(own);
    return rate / (linear + quadratic * rate);
  });
}

CountEntry::Trial CountEntry::approximate(ssm::ScanBuilder &scan, Value means, Value variances,
                                          Value rows) {
  auto ofChannels = [&](Value ofLatents, Value weights, Value offset) {
    return nd::map(b, "ti,i->ti",
                   {nd::einsum(b, "tk,ki->ti", {ofLatents, narrow(weights)}), narrow(offset)},
                   [](Expr sum, Expr constant) { return sum + constant; });
  };
  Value mean = scan.slice(means), variance = scan.slice(variances);
  Value logRates = ofChannels(mean, latents.loadings, terms.mean);
  if (terms.regressors)
    logRates = nd::add(
        b, logRates,
        nd::einsum(b, "tr,ri->ti", {scan.slice(regressors), narrow(terms.shifts.back().weights)}));
  auto op = ssm::ApproximateOp::create(
      b, logRates,
      ofChannels(variance, nd::multiply(b, latents.loadings, latents.loadings), latents.remainder),
      ValueRange{nd::einsum(b, "t0i->ti", rows), nd::einsum(b, "t1i->ti", rows),
                 narrow(likelihoodParameter(*this))},
      [&](nd::Elements x) {
        return likelihoodOf(model).expectedLogDensity(x[0], x[1], x[2], x[3], x[4]);
      });
  return {scan, mean, variance, op.getVariance(), op.getValue(), op.getSlope(), op.getCurvature()};
}

/// An uncertain loading adds its variance times f^2 to that of the log rate. To first order and at
/// the channel's mean count, that is one more site about 0.
CountEntry::Fit CountEntry::passOverCounts(Value mean, Value variance,
                                           function_ref<void(const Trial &)> gather) {
  Value means = byTrial(mean), variances = byTrial(variance);
  Value shares = narrow(nd::elementwise(b, {centre, nd::sum(b, centre)}, [](Expr own, Expr all) {
    return where(all > 0, own / all);
  }));

  Value values, exposures;
  ssm::ScanBuilder scan(b, ssm::ScanBuilder::Direction::Forward, trialAxis);
  Value rows = nd::map(b, "tdi,cd->tci", {scan.slice(data), digits},
                       [](Expr byte, Expr worth) { return byte.to(worth.type()) * worth; });
  const Trial trial = approximate(scan, means, variances, rows);
  scan.stack(widen(nd::einsum(b, "ti->t", trial.value)), values);
  scan.stack(nd::einsum(b, "t1i,i->t", {rows, shares}), exposures);
  if (gather)
    gather(trial);
  scan.finish();

  Value exposure = widen(nd::einsum(b, "bt->tb", exposures));
  Value shrinkage = nd::einsum(
      b, "tb,k->tbk",
      {exposure, nd::einsum(b, "ki,i->k", {latents.loadingVariances, typicalInformation()})});
  Value doubt = nd::total(b, {shrinkage, mean, variance},
                          [](Expr kappa, Expr m, Expr v) { return 0.5 * kappa * (m * m + v); });
  return {nd::subtract(b, doubt, nd::sum(b, values)), exposure, shrinkage};
}

} // namespace cassmc::irgen
