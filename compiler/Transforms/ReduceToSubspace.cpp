// The filter in the closed subspace. docs/method.md derives the equations.
//
// With Phi = K S, a field's mean is (I x Phi) c and its downdate (I x Phi) D (I x Phi)'. A process
// of fixed size is its own coefficients. The scans update c, one set for each trial, and D, which
// all trials share.

#include "compiler/Passes.h"
#include "compiler/Transforms/Decouple.h"
#include "compiler/Transforms/ProjectedData.h"
#include "compiler/Transforms/Smoother.h"

using namespace mlir;

namespace cassmc {

#define GEN_PASS_DEF_REDUCETOSUBSPACE
#include "compiler/Passes.h.inc"

namespace {

using namespace filtering;
using linop::dense, linop::identity, linop::KronOp;
using nd::Elements;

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
    // Rounding in a single-precision kernel product leaves S' K S slightly unsymmetric.
    Operator product = (actions.transposed() * basis).stored();
    Operator projected = (0.5 * (product + product.transposed())).stored();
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
    filterCovariance();
    filterMeans();
    signal.reach = [&](ScanBuilder &scan) { return dense(b, scan.slice(reaches), 1); };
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

  void filterCovariance() {
    ScanBuilder scan(b, Direction::Forward);
    Downdate previous = dynamics.carryDowndate(scan);
    Downdate predicted = dynamics.predict(scan, previous);
    Operator cross =
        (priorCross - dynamics.deficit(scan, predicted) * projection.transposed()).stored();
    Update update(projection, cross, scan.slice(data.seenBins));
    Downdate downdate = predicted.plus(scan, update.gain);
    scan.setNext(previous.toArray(), downdate.cutLike(previous, all.stateMetric).toArray());

    Value signalDeficit = dynamics.deficit(scan, downdate, readouts).toArray();
    Value explained = nd::einsum(b, "ij,ij->", {data.basisGram.toArray(), signalDeficit});
    scan.stack(nd::subtract(b, update.divergence, explained), sharedTerms);
    scan.stack(update.whitening.toArray(), whitenings);
    scan.stack(update.gain.toArray(), gains);
    scan.stack(signalDeficit, signal.deficits);

    Operator deficit = dynamics.deficit(scan, downdate);
    scan.stack((all.readout * all.prior - (all.readout * deficit).stored() * all.overlap).toArray(),
               reaches);
    smoother.recordCovariance(scan, all.probes * update.whitening.transposed(), update.gain,
                              deficit);
    scan.finish();
  }

  void filterMeans() {
    ScanBuilder scan(b, Direction::Forward);
    Value previous = scan.carryFromZero(nd::join(nd::trialAxis, dynamics.state.shape()));
    Value projected = scan.slice(data.projections);
    Operator whitening = dense(b, scan.slice(whitenings), 1);

    Value predicted = dynamics.predictMeans(scan, previous);
    Value innovation =
        whitening.apply(nd::subtract(b, projected, projection.apply(predicted, 1)), 1);
    Value mean = nd::add(b, predicted, dynamics.overState(scan.slice(gains)).apply(innovation, 1));
    Value coefficients = all.readout.apply(mean, 1);
    scan.setNext(previous, mean);
    scan.stack(coefficients, signal.means);
    smoother.recordMeans(scan, innovation, mean);

    Value misfit = data.misfit(scan, data.balance.apply(coefficients, 1), coefficients);
    Value divergence = meanDivergence(whitening, innovation);
    if (misfit.getType() != divergence.getType())
      std::tie(misfit, divergence) =
          std::pair(nd::einsum(b, "bi->b", misfit), nd::einsum(b, "bi->b", divergence));
    scan.sum(nd::add(b, misfit, divergence), trialTerms);
    scan.finish();
  }

  /// Back from coefficients to channels.
  Marginals marginals(const View &view) {
    Value phi = all.basis.toArray();
    Value explained = nd::einsum(b, "ic,id,tcd->ti", {phi, phi, view.deficits});
    return {nd::einsum(b, "tbi->bti", all.basis.apply(view.means, 2)),
            nd::map(b, "i,ti->ti", {system.signalPrior().diag(), explained},
                    [](Elements x) { return x[0] - x[1]; })};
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
  Value whitenings, gains, reaches, sharedTerms;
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
