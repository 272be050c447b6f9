// The filter in the closed subspace. docs/method.md derives the equations.
//
// With Phi = K S, a field's mean is (I x Phi) c and its downdate (I x Phi) D (I x Phi)'. A process
// of fixed size is its own coefficients. The scans update c, one set for each trial, and D, which
// all trials share.

#include "compiler/Passes.h"
#include "compiler/Transforms/Filters/Decouple.h"
#include "compiler/Transforms/Filters/ProjectedData.h"
#include "compiler/Transforms/Filters/Smoother.h"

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

/// The operators of the subspace: of one process, or of all side by side.
struct Subspace {
  static Subspace ofField(const Process &field, const Dynamics &dynamics, Operator actions) {
    Operator basis = (field.prior.operand(1) * actions).stored();
    Operator projected = projectedKernel(actions, basis);
    Operator eachState = identity(basis.builder(), field.prior.operand(0).rows());
    Operator readout = dynamics.inCoefficients(field, field.readout);
    return {basis,
            readout,
            dynamics.inCoefficients(field, field.prior),
            readout.transposed(),
            kron(eachState, projected),
            kron(eachState, (basis.transposed() * basis).stored()),
            kron(eachState, (actions.transposed() * actions).stored())};
  }

  static Subspace ofFixedSize(const Process &process, Operator actions) {
    Operator same = identity(actions.builder(), process.prior.rows());
    bool hasLoadings = process.readout.as<linop::ProductOp>();
    Operator basis = (hasLoadings ? process.readout.operand(0) : process.readout).stored();
    Operator readout = hasLoadings ? process.readout.operand(1) : same;
    Operator probes = (readout.transposed() * (basis.transposed() * actions)).stored();
    return {basis, readout, process.prior, probes, same, same, same};
  }

  Operator basis;         ///< Phi: from coefficients of the signal to the channels.
  Operator readout;       ///< From coefficients of the state to those of the signal.
  Operator prior;         ///< The prior covariance, from a message to coefficients.
  Operator probes;        ///< H' S, as messages.
  Operator overlap;       ///< The inner product of a message and a state.
  Operator stateMetric;   ///< That of two states.
  Operator messageMetric; ///< That of two messages.
};

class SubspaceFilter {
public:
  SubspaceFilter(Builder &b, ssm::FilterOp op)
      : b(b), system(b, op), observation(system, system.observed.operand(1)),
        dynamics(system, Downdate::Form::Square, identity(b, observation.actions.columns())),
        all(joinProcesses()), smoother(dynamics, all.overlap, all.messageMetric),
        data(system, observation, all.basis) {}

  Results build() {
    filterCovariance(dynamics.priorDowndate());
    filterMeans(dynamics.priorMeans());
    signal.cross = [&](Bin &bin) { return dense(b, bin.slice(crosses), 1); };
    return smoother.finish(data.loss(sharedTerms, trialTerms), signal, system.isSmoothed(),
                           [&](const View &view) { return marginals(view); });
  }

private:
  Subspace joinProcesses() {
    auto parts = llvm::map_to_vector<2>(system.processes, [&](const Process &process) {
      return process.isField() ? Subspace::ofField(process, dynamics, observation.actions)
                               : Subspace::ofFixedSize(process, observation.actions);
    });
    auto each = [&](auto select) {
      return llvm::map_to_vector(
          parts, [&](const Subspace &part) -> Operator { return std::invoke(select, part); });
    };
    linop::DirectSum signals(b, llvm::map_to_vector(parts, [](const Subspace &part) {
                               return nd::Shape(part.basis.columns());
                             }));
    for (auto [index, part] : llvm::enumerate(parts))
      readouts.push_back(signals.part(index).transposed() * part.readout);
    const linop::DirectSum &state = dynamics.state;
    projection = state.row(
        each([](const Subspace &part) { return part.probes.transposed() * part.overlap; }));
    priorCross = state.column(each([](const Subspace &part) { return part.prior * part.probes; }));
    return {
        linop::sideBySide(each(&Subspace::basis)),     state.row(readouts),
        state.diagonal(each(&Subspace::prior)),        state.column(each(&Subspace::probes)),
        state.diagonal(each(&Subspace::overlap)),      state.diagonal(each(&Subspace::stateMetric)),
        state.diagonal(each(&Subspace::messageMetric))};
  }

  ///     J = h x S' Phi        P- J' = sigma h' x I - D- J'
  void filterCovariance(Value start) {
    ScanBuilder scan(b, Direction::Forward);
    Downdate before = dynamics.asDowndate(scan.carry(start));
    CovarianceStep step = stepCovariance(dynamics, scan, before, [&](const Downdate &predicted) {
      Operator cross = priorCross - dynamics.explained(scan, predicted) * projection.transposed();
      return Measurement{projection, cross.stored(), scan.slice(data.seenBins)};
    });
    scan.setNext(before.toArray(), step.downdate.cutLike(before, all.stateMetric).toArray());

    // Of the loss, each trial has the divergence less tr(Psi D_f).
    Value signalExplained = dynamics.explained(scan, step.downdate, readouts).toArray();
    Value trace = nd::einsum(b, "ij,ij->", {data.basisGram.toArray(), signalExplained});
    scan.stack(nd::subtract(b, step.divergence, trace), sharedTerms);
    scan.stack(step.whitening.toArray(), whitenings);
    scan.stack(step.gain.toArray(), gains);
    scan.stack(signalExplained, signal.explained);

    Operator explained = dynamics.explained(scan, step.downdate);
    scan.stack(
        (all.readout * all.prior - (all.readout * explained).stored() * all.overlap).toArray(),
        crosses);
    smoother.recordCovariance(scan, step, all.probes * step.whitening.transposed());
    scan.finish();
  }

  ///     e = W (S' r - J c-)        f = h c
  void filterMeans(Value start) {
    ScanBuilder scan(b, Direction::Forward);
    Value before = scan.carry(start), projected = scan.slice(data.projections);
    Operator whitening = dense(b, scan.slice(whitenings), 1);
    MeanStep step = stepMeans(
        dynamics, scan, before, dynamics.overState(scan.slice(gains)), [&](Value predicted) {
          return whitening.apply(nd::subtract(b, projected, projection.apply(predicted, 1)), 1);
        });
    Value coefficients = all.readout.apply(step.means, 1);
    scan.setNext(before, step.means);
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
    return {nd::einsum(b, "tbi->bti", all.basis.apply(view.means, 2)),
            remainingVariance(b, system.signalPrior().diag(), explained)};
  }

  Builder &b;
  System system;
  Observation observation;
  Dynamics dynamics;
  SmallVector<Operator> readouts;  // from each process to the coefficients of the whole signal
  Operator projection, priorCross; // from coefficients to S' signal; the prior's covariance with it
  Subspace all;
  Smoother smoother;
  ProjectedData data;

  // Stacks over the bins.
  Value whitenings, gains, crosses, sharedTerms;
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
