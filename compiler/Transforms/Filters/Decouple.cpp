// Turned by the eigenvectors of S' K S = V' diag(lambda) V, the actions see independent processes,
// each with p states, the variance lambda and one observation in a bin. So they are lanes, and only
// the misfit mixes them. docs/method.md derives the equations.

#include "compiler/Transforms/Filters/Decouple.h"

#include "compiler/Transforms/Filters/ProjectedData.h"

using namespace mlir;

namespace cassmc::filtering {
namespace {

/// The eigenvalues of a symmetric matrix, with its eigenvectors as rows, such that any function of
/// the matrix can be differentiated through them.
struct Spectrum {
  explicit Spectrum(Operator matrix) : b(matrix.builder()), index(nd::iota(b, matrix.rows()[0])) {
    auto found = nd::EigenOp::create(b, matrix.toArray(), 1);
    Operator axes = linop::dense(b, nd::DetachOp::create(b, found.getVectors()), 1);
    Value apart = pulledApart(nd::DetachOp::create(b, found.getValues()));

    // First-order perturbation theory, in a change E that is zero but carries the derivative:
    //     lambda_i += E_ii        v_i += sum over j of E_ij / (lambda_i - lambda_j) v_j
    Value turned = congruence(axes, matrix).toArray();
    Value change = nd::subtract(b, turned, nd::DetachOp::create(b, turned));
    values = nd::map(b, "i,ii->i", {apart, change},
                     [](Expr value, Expr shift) { return value + shift; });
    Value turns = nd::map(b, "ij,i,j,i,j->ij", {change, apart, apart, index, index},
                          [](Expr entry, Expr valueI, Expr valueJ, Expr i, Expr j) {
                            Expr same = equal(i, j), one = entry.like(1);
                            return select(same, one, entry / select(same, one, valueI - valueJ));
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
    Value shortfalls =
        nd::elementwise(b, {before, falling, index}, [](Expr above, Expr value, Expr position) {
          return where(position > 0, max(leastGap * (1 + max(value, -value)) - (above - value), 0));
        });
    return nd::subtract(b, falling,
                        nd::map(b, "k,k,j->j", {shortfalls, index, index},
                                [](Expr shortfall, Expr earlier, Expr later) {
                                  return where(earlier <= later, shortfall);
                                }));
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
        data(system, observation, basis), spectrum(projectedKernel(observation.actions, basis)),
        balance((data.balance * spectrum.vectors.transposed()).stored()) {}

  Results build() {
    Operator readout = field.readout.operand(0);
    nd::Shape state = nd::join(readout.columns(), basis.columns());
    Value transitions = inEveryBin(
        system.steps, [&](Value step) { return field.transition(step).operand(0).toArray(); });
    Value turned = inEveryBin(data.projections, [&](Value projections) {
      return spectrum.vectors.apply(projections, 1);
    });
    auto lanes = ssm::LanesOp::create(b, turned, data.seenBins, spectrum.values,
                                      field.prior.operand(0).toArray(), readout, transitions,
                                      nd::fill(b, nd::join(nd::trialAxis, state), 0),
                                      nd::fill(b, nd::join(readout.columns(), state), 0));

    Results results;
    Value ofTrials = trialTerms(lanes);
    results.loss = data.loss(sharedTerms(lanes), ofTrials);
    results.filtered.signal = marginals(lanes.getFilteredMeans(), lanes.getFilteredExplained());
    results.smoothed.signal = marginals(lanes.getSmoothedMeans(), lanes.getSmoothedExplained());
    return results;
  }

private:
  /// As a scan, which can join the filter's own.
  Value inEveryBin(Value array, function_ref<Value(Value)> function) const {
    Value results;
    ScanBuilder scan(b, Direction::Forward);
    scan.stack(function(scan.slice(array)), results);
    scan.finish();
    return results;
  }

  /// The misfit, and the part of the divergence that depends on the innovations e. With g their
  /// variance, that is e^2 (1 - 1 / g) / g in a bin that was seen. Summed over the bins: [B, q]
  Value trialTerms(ssm::LanesOp lanes) const {
    Value terms;
    ScanBuilder scan(b, Direction::Forward);
    Value coefficients = scan.slice(lanes.getFilteredMeans());
    Value weights =
        nd::elementwise(b, {scan.slice(data.seenBins), scan.slice(lanes.getInflations())},
                        [](Expr seen, Expr g) { return seen / g * (1 - 1 / g); });
    Value divergence = nd::map(b, "bq,q->bq", {scan.slice(lanes.getInnovations()), weights},
                               [](Expr e, Expr weight) { return e * e * weight; });
    scan.sum(
        nd::add(b, data.misfit(scan, balance.apply(coefficients, 1), coefficients), divergence),
        terms);
    scan.finish();
    return terms;
  }

  /// The rest of the divergence, less the variance that the filter explains: [T]
  ///
  ///     sum over the actions of  1 / g - 1 + log g - (V Psi V')_jj explained_j
  Value sharedTerms(ssm::LanesOp lanes) const {
    Value weights = congruence(spectrum.vectors, data.basisGram).stored().diag();
    return nd::map(b, "tq,q,tq->t", {lanes.getInflations(), weights, lanes.getFilteredExplained()},
                   [](Expr g, Expr weight, Expr explained) {
                     return 1 / g - 1 + log(g) - weight * explained;
                   });
  }

  /// Back to the channels, along the columns of Phi V'.
  Marginals marginals(Value coefficients, Value explained) const {
    Value phi = spectrum.vectors.apply(basis.transposed().toArray());
    return {nd::einsum(b, "tbq,qi->bti", {coefficients, phi}),
            remainingVariance(b, system.signalPrior().diag(),
                              nd::einsum(b, "tq,qi->ti", {explained, nd::multiply(b, phi, phi)}))};
  }

  Builder &b;
  System system;
  const Process &field;
  Observation observation;
  Operator basis; // Phi = K S
  ProjectedData data;
  Spectrum spectrum;
  Operator balance; // L' V'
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
