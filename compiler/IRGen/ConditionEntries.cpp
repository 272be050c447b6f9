// What conditions add to a model. docs/experiments.md has the equations. All of it takes each
// latent by itself, so it runs in lanes whatever the model's filter is.

#include "compiler/IRGen/Entries.h"
#include "compiler/IRGen/LatentLanes.h"
#include "dialects/SSM/Scan.h"

using namespace mlir;

namespace cassmc::irgen {
namespace {

using nd::binAxis, nd::courseAxis, nd::trialAxis;

/// The courses are parameters, and yet are integrated out. With n trials that see a latent with the
/// precision c, the variance w within a condition and v between them, that adds to the loss
///
///     (log det(I + (w + n v) c K) - log det(I + w c K)) / 2
class Integral {
public:
  Integral(ModelEntry &entry, const ModelTerms &terms, Value steps) : b(entry.b) {
    const LatentLanes latents(b, terms, steps);
    Value trials = entry.parameter("observations/trials");
    Value information =
        nd::multiply(b, terms.information(), entry.parameter("observations/information"));
    Value typical = nd::map(
        b, "ki,ki,i->k", {latents.loadings, latents.loadingVariances, information},
        [](Expr loading, Expr variance, Expr own) { return (loading * loading + variance) * own; });
    // The trend is not integrated out, and so counts as having no trials.
    Value sizes = nd::map(b, "tc,t,c->c", {trials, nd::iota(b, binAxis), nd::iota(b, courseAxis)},
                          [](Expr count, Expr bin, Expr course) {
                            return where(equal(bin, 0) & (course > 0), count);
                          });
    reached = nd::map(b, "tc,c->tc", {trials, sizes},
                      [](Expr count, Expr size) { return where(size > 0, count / max(size, 1)); });
    precision = nd::map(b, "tc,k->tck", {reached, typical}, [](Expr share, Expr c) {
      return max(share * c, LatentLanes::leastPrecision);
    });
    within = latents.deviation;
    ofAverage =
        nd::map(b, "k,k,c->ck", {within, latents.between, sizes},
                [](Expr own, Expr between, Expr size) { return sqrt(own * own + size * between); });
    Value none = nd::zerosLike(b, precision);
    with = latents.smooth(none, precision, ofAverage);
    without = latents.smooth(none, precision, within);
  }

  Value volumes() const { return nd::subtract(b, with.logVolumes, without.logVolumes); }
  Value loss() const {
    return nd::total(b, volumes(), [](Expr volume) { return 0.5 * volume; });
  }

  /// [k]: the variance that the courses' error adds to the latents, summed with some weights [T, C,
  /// (k)].
  Value addedVariance(bool byPrecision) const {
    return nd::map(b, byPrecision ? "tck,tck,tck->k" : "tc,tck,tck->k",
                   {byPrecision ? precision : reached, with.variances, without.variances},
                   [](Expr weight, Expr more, Expr less) { return weight * (more - less); });
  }

  /// [C, k]: the share of a course's variance that its trials leave unknown. It is averaged over
  /// the frequencies by how much a new trial can see of each.
  Value doubts() const {
    auto seen = [&](Value variances) {
      return nd::einsum(b, "tck,tck->ck", {precision, variances});
    };
    return nd::map(b, "ck,ck,ck,k->ck",
                   {seen(with.variances), seen(without.variances), ofAverage, within},
                   [](Expr more, Expr less, Expr large, Expr small) {
                     return min(more / less * (small * small) / (large * large), 1);
                   });
  }

private:
  Builder &b;
  Value reached; ///< [T, C]: the share of a condition's trials that have each bin.
  Value precision, within, ofAverage;
  LatentLanes::Smoothed with, without;
};

void addCourses(ModelEntry &entry) {
  Value steps = entry.input("steps", binAxis);
  const ModelTerms terms(entry, steps);
  entry.output("courses", LatentLanes(entry.b, terms, steps).join(2, [&](size_t at) {
    return terms.courses(terms.latents[at]);
  }));
  entry.output("doubts", Integral(entry, terms, steps).doubts());
}

/// A trial's `message` observes each latent with some `precision`. These are its log densities, but
/// for a constant, about each of some `candidates`, about one that is its `own`, and about 0 with
/// the whole variance.
void addScores(ModelEntry &entry) {
  Builder &b = entry.b;
  Value steps = entry.input("steps", binAxis);
  const ModelTerms terms(entry, steps, {.doubts = true});
  const LatentLanes latents(b, terms, steps);
  const nd::Shape shape{trialAxis, binAxis, latents.count()};
  Value messages = entry.input("message", shape), precisions = entry.input("precision", shape);
  Value owns = entry.input("own", shape);
  Value candidates = entry.input("candidates", {binAxis, courseAxis, latents.count()});

  Value ofCandidates, ofOwn, ofNone;
  ssm::ScanBuilder scan(b, ssm::ScanBuilder::Direction::Forward, trialAxis);
  Value message = scan.slice(messages), precision = scan.slice(precisions);
  scan.stack(latents.logDensity(nd::map(b, "tk,tck->tck", {message, candidates},
                                        [](Expr seen, Expr course) { return seen - course; }),
                                precision, latents.deviation),
             ofCandidates);
  scan.stack(
      latents.logDensity(nd::subtract(b, message, scan.slice(owns)), precision, latents.deviation),
      ofOwn);
  scan.stack(latents.logDensity(message, precision, {}), ofNone);
  scan.finish();
  entry.output("of_candidates", ofCandidates);
  entry.output("of_own", ofOwn);
  entry.output("of_none", ofNone);
}

/// What Gaussian `data` say of each latent, given estimates of the others. Counts have their sites.
void addMessage(ModelEntry &entry) {
  Builder &b = entry.b;
  const ModelTerms terms(entry);
  const LatentLanes latents(b, terms, {});
  const nd::Shape shape{binAxis, nd::channelAxis};
  Value data = entry.input("data", shape);
  Value weights = nd::einsum(b, "ti,i->ti", {entry.input("observed", shape), terms.information()});
  Value signal = nd::einsum(b, "tk,ki->ti",
                            {entry.input("latents", {binAxis, latents.count()}), latents.loadings});
  Value slopes = nd::map(b, "ti,ti,i,ti->ti", {weights, data, terms.mean, signal},
                         [](Expr weight, Expr value, Expr mean, Expr shared) {
                           return weight * (value - mean - shared);
                         });
  entry.output("pull", nd::einsum(b, "ti,ki->tk", {slopes, latents.loadings}));
  entry.output(
      "precision",
      nd::einsum(b, "ti,ki->tk", {weights, nd::multiply(b, latents.loadings, latents.loadings)}));
}

Value stepsForConditions(ModelEntry &entry) {
  return entry.model.observations.haveConditions() ? entry.input("steps", binAxis) : Value();
}

} // namespace

Penalty::Penalty(ModelEntry &entry)
    : steps(stepsForConditions(entry)), terms(entry, steps),
      loss(steps ? nd::add(entry.b, terms.penalty, Integral(entry, terms, steps).loss())
                 : terms.penalty) {}

/// The outputs go with those of newton.evidence.
void addVolumeEntry(ModuleOp module, const frontend::Model &model, StringRef suffix) {
  ModelEntry entry(module, "newton.volume" + suffix, model);
  Value steps = entry.input("steps", binAxis);
  const ModelTerms terms(entry, steps);
  const Integral integral(entry, terms, steps);
  entry.output("loss", nd::add(entry.b, integral.loss(), terms.oddsPenalty));
  entry.output("volume", integral.volumes());
  entry.output("variance", integral.addedVariance(/*byPrecision=*/false));
  entry.output("precision_by_variance", integral.addedVariance(/*byPrecision=*/true));
  entry.differentiateEach("time/lengthscale");
  entry.differentiateEach("condition_odds");
}

void addConditionEntries(ModuleOp module, const frontend::Model &model) {
  ModelEntry courses(module, "conditions.courses", model);
  addCourses(courses);
  ModelEntry scores(module, "conditions.scores", model);
  addScores(scores);
  if (model.observations.areCounts())
    return;
  ModelEntry message(module, "conditions.message", model);
  addMessage(message);
}

} // namespace cassmc::irgen
