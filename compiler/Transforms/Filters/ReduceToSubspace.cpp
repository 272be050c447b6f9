// The filter in the closed subspace. docs/method.md derives the equations.
//
// With Phi = K S, a field's mean is (I x Phi) c and its downdate (I x Phi) D (I x Phi)'. A process
// of fixed size is its own coefficients. The scans update c, one set for each trial, and D, which
// all trials share.

#include "compiler/Passes.h"
#include "compiler/Transforms/Filters/Decouple.h"
#include "compiler/Transforms/Filters/Gaps.h"
#include "compiler/Transforms/Filters/ProjectedData.h"
#include "compiler/Transforms/Filters/Smoother.h"
#include "compiler/Transforms/Filters/Subspace.h"

using namespace mlir;

namespace cassmc {

#define GEN_PASS_DEF_REDUCETOSUBSPACE
#include "compiler/Passes.h.inc"

namespace {

using namespace filtering;
using linop::dense, linop::identity, linop::KronOp;

bool isOverChannels(Value linear) {
  return linop::rowsOf(linear).equals(nd::channelAxis) &&
         linop::columnsOf(linear).equals(nd::channelAxis);
}

/// Whether an operator is (something of fixed size) x (something over the channels).
bool separatesChannels(Value linear) {
  auto kron = linear.getDefiningOp<KronOp>();
  return kron && isOverChannels(kron.getRight()) && nd::isStatic(linop::rowsOf(kron.getLeft())) &&
         nd::isStatic(linop::columnsOf(kron.getLeft()));
}

bool treatsChannelsAlike(Value linear) {
  return separatesChannels(linear) &&
         linear.getDefiningOp<KronOp>().getRight().getDefiningOp<linop::IdentityOp>();
}

/// What breaks the proof that the subspace is closed, or nothing.
std::optional<StringRef> findObstacle(ssm::FilterOp op) {
  if (op.getPolicy() == ssm::Policy::Entropy)
    return "the policy picks new actions in every bin";
  auto observed = op.getObserved().getDefiningOp<KronOp>();
  if (!observed || !isOverChannels(observed.getRight()))
    return "the observed channels, and with them the actions, change from bin to bin";
  for (Value process : op.getProcesses()) {
    auto field = process.getDefiningOp<ssm::StationaryOp>();
    if (!field || nd::isStatic(linop::rowsOf(field.getPrior())))
      continue;
    if (!separatesChannels(field.getPrior()))
      return "the prior is not a Kronecker product of time and channels";
    if (!treatsChannelsAlike(field.getTransition()))
      return "the transition is not the same for every channel";
    if (!treatsChannelsAlike(field.getReadout()))
      return "the readout is not the same for every channel";
  }
  return std::nullopt;
}

class SubspaceFilter {
public:
  SubspaceFilter(Builder &b, ssm::FilterOp op)
      : b(b), system(b, op), observation(system, system.observed.operand(1)),
        dynamics(system, Downdate::Form::Square, identity(b, observation.actions.columns())),
        all(joinProcesses()), smoother(dynamics, all.overlap, messageMetric, bases),
        data(system, observation, all.basis), sight{data.projections, {}} {
    if (!op.getGapped())
      return;
    gaps = std::make_unique<Gaps>(system, observation.actions, signalCovariance());
    sight = gaps->sight(data.projections);
  }

  Results build() {
    filterCovariance(dynamics.priorDowndate());
    filterMeans(dynamics.priorMeans());
    signal.cross = [&](Bin &bin) { return dense(b, bin.slice(crosses), 1); };
    signal.readout = all.readout;
    Value loss = data.loss(sharedTerms, trialTerms);
    if (gaps) {
      Value phi = gaps->at(all.basis.transposed().toArray());
      loss = gaps->withoutMissing(loss, nd::einsum(b, "tbc,cg->tbg", {signal.means, phi}),
                                  nd::einsum(b, "tcd,cg,dg->tg", {signal.explained, phi, phi}));
    }
    return smoother.finish(loss, signal, system.isSmoothed(),
                           [&](const View &view) { return marginals(view); });
  }

private:
  Subspace joinProcesses() {
    Operator actions = observation.actions;
    SmallVector<Subspace, 2> parts;
    SmallVector<Operator> ofStates, ofMessages;
    for (const Process &process : system.processes) {
      Operator basis =
          (process.isField() ? process.prior.operand(1) * actions : loadingsOf(process)).stored();
      parts.push_back(
          process.isField()
              ? Subspace::ofField(process, dynamics, basis, projectedKernel(actions, basis))
              : Subspace::ofFixedSize(process, basis, actions.transposed() * basis));
      auto metric = [&](Operator columns) {
        if (!process.isField())
          return parts.back().overlap;
        return kron(identity(b, process.prior.operand(0).rows()),
                    (columns.transposed() * columns).stored());
      };
      bases.push_back(basis);
      ofStates.push_back(metric(basis));
      ofMessages.push_back(metric(actions));
    }
    stateMetric = dynamics.state.diagonal(ofStates);
    messageMetric = dynamics.state.diagonal(ofMessages);

    linop::DirectSum signals(
        b, llvm::map_to_vector(bases, [](Operator basis) { return nd::Shape(basis.columns()); }));
    for (auto [index, part] : llvm::enumerate(parts))
      readouts.push_back(signals.part(index).transposed() * part.readout);
    Subspace joined = Subspace::join(dynamics, parts, readouts);
    joined.basis = linop::sideBySide(bases);
    return joined;
  }

  /// With the actions.
  Operator signalCovariance() const {
    SmallVector<Operator> terms;
    for (auto [process, basis] : llvm::zip(system.processes, bases))
      terms.push_back(
          process.isField() ? basis : basis * (basis.transposed() * observation.actions).stored());
    return linop::sumOf(terms).stored();
  }

  /// From a complete bin's projections to what this one has.
  Operator seenIn(Bin &bin) const {
    return sight.probes ? dense(b, bin.slice(sight.probes), 1)
                        : identity(b, observation.actions.columns());
  }

  void filterCovariance(Value start) {
    ScanBuilder scan(b, Direction::Forward);
    Downdate before = dynamics.asDowndate(scan.carry(start));
    CovarianceStep step = stepCovariance(dynamics, scan, before, [&](const Downdate &predicted) {
      Measurement whole =
          all.measure(dynamics.explained(scan, predicted), scan.slice(data.seenBins));
      return Measurement{seenIn(scan) * whole.projection,
                         (whole.cross * seenIn(scan).transposed()).stored(), whole.seen};
    });
    scan.setNext(before.toArray(), step.downdate.cutLike(before, stateMetric).toArray());

    // Of the loss, each trial has the divergence less tr(Psi D_f).
    Value signalExplained = dynamics.explained(scan, step.downdate, readouts).toArray();
    Value trace = nd::einsum(b, "ij,ij->", {data.basisGram.toArray(), signalExplained});
    scan.stack(nd::subtract(b, step.divergence, trace), sharedTerms);
    scan.stack(step.whitening.toArray(), whitenings);
    scan.stack(step.gain.toArray(), gains);
    scan.stack(step.downdate.toArray(), downdates);
    scan.stack(signalExplained, signal.explained);

    scan.stack(all.crossCovariance(dynamics.explained(scan, step.downdate)).toArray(), crosses);
    smoother.recordCovariance(scan, step,
                              all.probes * (step.whitening * seenIn(scan)).transposed());
    scan.finish();
  }

  ///     e = W (S' r - J c-)        f = h c
  void filterMeans(Value start) {
    ScanBuilder scan(b, Direction::Forward);
    Value before = scan.carry(start), projected = scan.slice(sight.values);
    Operator whitening = dense(b, scan.slice(whitenings), 1);
    MeanStep step = stepMeans(
        dynamics, scan, before, dynamics.overState(scan.slice(gains)), [&](Value predicted) {
          return whitening.apply(
              nd::subtract(b, projected, (seenIn(scan) * all.projection).apply(predicted, 1)), 1);
        });
    Value coefficients = all.readout.apply(step.means, 1);
    Value next = step.means;
    if (mayDropLoadings(system) && dynamics.form == Downdate::Form::Square) {
      Value surplus = nd::subtract(b, all.readout.transposed().apply(data.correlations(scan), 1),
                                   all.projection.transposed().apply(projected, 1));
      next = takeSurplus(dynamics, scan, dynamics.asDowndate(scan.slice(downdates)), step,
                         nd::multiply(b, scan.slice(data.seenBins), surplus));
    }
    scan.setNext(before, next);
    scan.stack(coefficients, signal.means);
    smoother.recordMeans(scan, step);

    Value misfit = data.misfit(scan, data.balance.apply(coefficients, 1), coefficients);
    Value divergence = meanDivergence(whitening, step.innovations);
    if (misfit.getType() != divergence.getType())
      std::tie(misfit, divergence) =
          std::pair(nd::einsum(b, "bi->b", misfit), nd::einsum(b, "bi->b", divergence));
    scan.sum(nd::add(b, misfit, divergence), trialTerms);
    scan.finish();
  }

  /// Back from coefficients to channels:  mean = Phi f,  variance = diag(K - Phi D_f Phi').
  Marginals marginals(const View &view) {
    Value phi = all.basis.toArray();
    Value explained = nd::einsum(b, "ic,id,tcd->ti", {phi, phi, view.explained});
    Value variances = remainingVariance(b, system.signalPrior().diag(), explained);
    return {nd::einsum(b, "tbi->bti", linop::sideBySide(system.shared(bases)).apply(view.means, 2)),
            gaps ? gaps->widened(variances) : variances};
  }

  Builder &b;
  System system;
  Observation observation;
  Dynamics dynamics;
  SmallVector<Operator> readouts;      // from each process to the coefficients of the whole signal
  SmallVector<Operator> bases;         // Phi, or the loadings, of each process
  Operator stateMetric, messageMetric; // the inner products of two states, and of two messages
  Subspace all;
  Smoother smoother;
  ProjectedData data;
  std::unique_ptr<Gaps> gaps;
  Gaps::Sight sight;

  // Stacks over the bins.
  Value whitenings, gains, downdates, crosses, sharedTerms;
  View signal;

  Value trialTerms;
};

struct ReduceToSubspace : impl::ReduceToSubspaceBase<ReduceToSubspace> {
  using Base::Base;

  void runOnOperation() override {
    for (auto op : llvm::to_vector(getOperation().getOps<ssm::FilterOp>())) {
      InFlightDiagnostic remark = emitRemark(op.getLoc()) << getOperation().getName() << ": ";
      if (std::optional<StringRef> obstacle = findObstacle(op)) {
        remark << "no closed subspace, because " << *obstacle;
        continue;
      }
      bool splits = decouple && decouples(op);
      remark << "runs in the closed subspace of its actions"
             << (splits ? ", as one small filter for each" : "");
      Builder b(op.getLoc(), op);
      replaceFilter(op, splits ? buildDecoupled(b, op) : SubspaceFilter(b, op).build(),
                    "closed subspace");
    }
  }
};

} // namespace
} // namespace cassmc
