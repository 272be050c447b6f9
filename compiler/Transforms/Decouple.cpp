// Turned by the eigenvectors of S' K S, the actions see independent processes, each with p states
// and one observation in a bin. docs/method.md derives the equations. The actions are the last
// axis, q, of every array here.

#include "compiler/Transforms/Decouple.h"

#include "compiler/Transforms/ProjectedData.h"

using namespace mlir;

namespace cassmc::filtering {
namespace {

using nd::Elements;

/// The eigenvalues of a symmetric matrix, with its eigenvectors as rows, such that any function of
/// the matrix can be differentiated through them.
struct Spectrum {
  explicit Spectrum(Operator matrix) : b(matrix.builder()), index(nd::iota(b, matrix.rows()[0])) {
    auto found = nd::EigenOp::create(b, matrix.toArray(), 1);
    Operator axes = linop::dense(b, nd::DetachOp::create(b, found.getVectors()), 1);
    Value apart = pulledApart(nd::DetachOp::create(b, found.getValues()));

    // First-order perturbation theory, in a change that is zero but carries the derivative.
    Value turned = congruence(axes, matrix).toArray();
    Value change = nd::subtract(b, turned, nd::DetachOp::create(b, turned));
    values = nd::map(b, "i,ii->i", {apart, change}, [](Elements x) { return x[0] + x[1]; });
    Value turns =
        nd::map(b, "ij,i,j,i,j->ij", {change, apart, apart, index, index}, [](Elements x) {
          Expr same = equal(x[3], x[4]), one = x[0].like(1);
          return select(same, one, x[0] / select(same, one, x[1] - x[2]));
        });
    vectors = (linop::dense(b, turns, 1) * axes).stored();
  }

  Value values;
  Operator vectors;

private:
  /// The derivative divides rounding errors by the gaps, so those that are nearly closed are
  /// opened.
  Value pulledApart(Value falling) const {
    constexpr double leastGap = 2e-9;
    Value before = nd::window(b, falling, 0, 1, nd::shapeOf(falling), 0, 1);
    Value shortfalls = nd::elementwise(b, {before, falling, index}, [](Elements x) {
      return where(x[2] > 0, max(leastGap * (1 + max(x[1], -x[1])) - (x[0] - x[1]), 0));
    });
    return nd::subtract(b, falling,
                        nd::map(b, "k,k,j->j", {shortfalls, index, index},
                                [](Elements x) { return where(x[1] <= x[2], x[0]); }));
  }

  Builder &b;
  Value index;
};

class DecoupledFilter {
public:
  DecoupledFilter(Builder &b, ssm::FilterOp op)
      : b(b), system(b, op), field(system.processes.front()),
        observation(system, system.observed.operand(1)),
        basis((field.prior.operand(1) * observation.actions).stored()),
        data(system, observation, basis), spectrum(projectedKernel()),
        readout(field.readout.operand(0)),
        priorCross(readout.apply(field.prior.operand(0).toArray())),
        state(nd::join(readout.columns(), basis.columns())),
        covariance(nd::join(readout.columns(), state)) {}

  Results build() {
    filterCovariance();
    filterMeans();
    Results results;
    results.loss = data.loss(sharedTerms(), trialTerms);
    results.filtered.signal = marginals(means, deficits);
    if (system.isSmoothed())
      results.smoothed.signal = marginals(smoothMeans(), smoothDeficits());
    return results;
  }

private:
  /// Rounding in a single-precision kernel product leaves S' K S slightly unsymmetric.
  Operator projectedKernel() const {
    Operator product = (observation.actions.transposed() * basis).stored();
    return (0.5 * (product + product.transposed())).stored();
  }

  Operator transition(ScanBuilder &scan) const {
    return field.transition(scan.slice(system.steps)).operand(0);
  }

  /// The covariance of the coefficients with the projection, under a downdate.
  Value reachOf(Value downdate) const {
    return nd::map(b, "i,q,iq->iq", {priorCross, spectrum.values, readout.apply(downdate)},
                   [](Elements x) { return x[0] - x[1] * x[2]; });
  }

  void filterCovariance() {
    ScanBuilder scan(b, Direction::Forward);
    Value previous = scan.carryFromZero(covariance);
    Operator a = transition(scan);
    Value predicted = a.apply(a.apply(previous), 1);
    Value cross = reachOf(predicted);
    Value variance = nd::elementwise(b, {spectrum.values, readout.apply(cross)},
                                     [](Elements x) { return 1 + x[0] * x[1]; });
    Value precision = nd::elementwise(b, {scan.slice(data.seenBins), variance},
                                      [](Elements x) { return x[0] / x[1]; });
    Value gain = nd::einsum(b, "iq,q->iq", {cross, precision});
    Value downdate = nd::map(b, "ijq,iq,jq->ijq", {predicted, gain, cross},
                             [](Elements x) { return x[0] + x[1] * x[2]; });
    scan.setNext(previous, downdate);
    scan.stack(variance, variances);
    scan.stack(precision, precisions);
    scan.stack(gain, gains);
    scan.stack(readout.apply(readout.apply(downdate)), deficits);
    scan.stack(reachOf(downdate), reaches);
    scan.finish();
  }

  /// In each bin, the part of the divergence that the data do not affect, less the variance that
  /// the filter explains.
  Value sharedTerms() const {
    Value weights = congruence(spectrum.vectors, data.basisGram).stored().diag();
    return nd::map(b, "tq,q,tq->t", {variances, weights, deficits},
                   [](Elements x) { return 1 / x[0] - 1 + log(x[0]) - x[1] * x[2]; });
  }

  void filterMeans() {
    Operator balance = (data.balance * spectrum.vectors.transposed()).stored();
    ScanBuilder scan(b, Direction::Forward);
    Value previous = scan.carryFromZero(nd::join(nd::trialAxis, state));
    Value predicted = transition(scan).apply(previous, 1);
    Value innovation = nd::map(b, "bq,q,bq->bq",
                               {spectrum.vectors.apply(scan.slice(data.projections), 1),
                                spectrum.values, readout.apply(predicted, 1)},
                               [](Elements x) { return x[0] - x[1] * x[2]; });
    Value mean = nd::map(b, "biq,iq,bq->biq", {predicted, scan.slice(gains), innovation},
                         [](Elements x) { return x[0] + x[1] * x[2]; });
    Value coefficients = readout.apply(mean, 1);
    scan.setNext(previous, mean);
    scan.stack(coefficients, means);
    scan.stack(innovation, innovations);
    Value divergence = nd::map(b, "bq,q->bq", {innovation, scan.slice(precisions)},
                               [](Elements x) { return x[0] * x[0] * x[1] * (1 - x[1]); });
    scan.sum(
        nd::add(b, data.misfit(scan, balance.apply(coefficients, 1), coefficients), divergence),
        trialTerms);
    scan.finish();
  }

  /// How much of the message from later bins this bin's update already holds.
  Value absorption(ScanBuilder &scan) const {
    return nd::einsum(b, "iq,q->iq", {scan.slice(gains), spectrum.values});
  }

  Value smoothDeficits() const {
    Value smoothed, h = readout.toArray();
    Value eye = linop::identity(b, readout.columns()).toArray();
    ScanBuilder scan(b, Direction::Backward);
    Value later = scan.carryFromZero(covariance), reach = scan.slice(reaches);
    scan.stack(
        nd::add(b, scan.slice(deficits), nd::einsum(b, "iq,ijq,jq->q", {reach, later, reach})),
        smoothed);
    Value kept = nd::map(b, "ij,i,jq->ijq", {eye, h, absorption(scan)},
                         [](Elements x) { return x[0] - x[1] * x[2]; });
    Value passed =
        nd::einsum(b, "ikq,jkq->ijq", {nd::einsum(b, "ikq,kjq->ijq", {kept, later}), kept});
    Value updated = nd::add(b, passed, nd::einsum(b, "i,j,q->ijq", {h, h, scan.slice(precisions)}));
    Operator back = transition(scan).transposed();
    scan.setNext(later, back.apply(back.apply(updated), 1));
    scan.finish();
    return smoothed;
  }

  Value smoothMeans() const {
    Value smoothed;
    ScanBuilder scan(b, Direction::Backward);
    Value message = scan.carryFromZero(nd::join(nd::trialAxis, state));
    auto along = [&](Value direction) { return nd::einsum(b, "iq,biq->bq", {direction, message}); };
    scan.stack(nd::add(b, scan.slice(means), along(scan.slice(reaches))), smoothed);
    Value news = nd::map(b, "bq,q,bq->bq",
                         {scan.slice(innovations), scan.slice(precisions), along(absorption(scan))},
                         [](Elements x) { return x[0] * x[1] - x[2]; });
    Value updated = nd::add(b, message, readout.transposed().apply(news, 1));
    scan.setNext(message, transition(scan).transposed().apply(updated, 1));
    scan.finish();
    return smoothed;
  }

  /// Back from coefficients to channels.
  Marginals marginals(Value coefficients, Value explained) const {
    Value phi = spectrum.vectors.apply(basis.transposed().toArray());
    return {nd::einsum(b, "tbq,qi->bti", {coefficients, phi}),
            nd::map(b, "i,ti->ti",
                    {system.signalPrior().diag(),
                     nd::einsum(b, "tq,qi->ti", {explained, nd::multiply(b, phi, phi)})},
                    [](Elements x) { return x[0] - x[1]; })};
  }

  Builder &b;
  System system;
  const Process &field;
  Observation observation;
  Operator basis; // Phi = K S
  ProjectedData data;
  Spectrum spectrum;
  Operator readout; // h
  Value priorCross; // sigma h'
  nd::Shape state, covariance;

  // Stacks over the bins.
  Value variances, precisions; // of the innovations; a precision is 0 where the bin is missing
  Value gains, reaches, deficits, means, innovations;

  Value trialTerms;
};

} // namespace

bool decouples(ssm::FilterOp op) {
  auto field = op.getProcesses().front().getDefiningOp<ssm::StationaryOp>();
  return !op.getRank() && op.getProcesses().size() == 1 && field &&
         linop::rowsOf(field.getPrior()).size() == 2 &&
         linop::rowsOf(field.getPrior()).back() == nd::channelAxis &&
         linop::rowsOf(field.getReadout()).size() == 1;
}

Results buildDecoupled(Builder &b, ssm::FilterOp op) { return DecoupledFilter(b, op).build(); }

} // namespace cassmc::filtering
