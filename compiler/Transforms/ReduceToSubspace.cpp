// The filter in the closed subspace. docs/method.md derives the equations.
//
// With Phi = K S, a field's mean is (I x Phi) c and its downdate (I x Phi) D (I x Phi)'. A process
// of fixed size is its own coefficients. The scans update c, one set for each trial, and D, which
// all trials share.

#include "compiler/Passes.h"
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
        seenBins(system.observed.operand(0).diag()),
        dynamics(system, Downdate::Form::Square, identity(b, observation.actions.columns())),
        all(joinProcesses()), smoother(dynamics, all.overlap, all.messageMetric),
        weightedBasis((observation.precision * all.basis).stored()),
        basisGram((all.basis.transposed() * weightedBasis).stored()) {
    balanceBasis();
  }

  Results build() {
    Value squares = projectData();
    filterCovariance();
    filterMeans();
    signal.reach = [&](ScanBuilder &scan) { return dense(b, scan.slice(reaches), 1); };
    return smoother.finish(loss(squares), signal, system.isSmoothed(),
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

  /// The columns of Phi are nearly parallel, and rounding in Phi' precision r would swamp the small
  /// differences between them. So the data meet Phi L^-T instead, with L L' = Psi + ridge I.
  void balanceBasis() {
    ridge = nd::elementwise(b, basisGram.trace(), [](Elements x) { return 1 + 1e-4 * x[0]; });
    Value ridges = nd::multiply(b, ridge, nd::fill(b, basisGram.rows(), 1));
    Operator padded = (basisGram + linop::diagonal(b, ridges)).stored();
    Operator root = dense(b, nd::InverseRootOp::create(b, padded.toArray(), nullptr).getRoot(), 1);
    balancedBasis = weightedBasis * root.transposed();
    balance = (root * padded).stored();
  }

  /// Takes S' r and L^-1 Phi' precision r, side by side so that the data are read once. Gives
  /// r' precision r for each bin and trial.
  Value projectData() {
    nd::ShapeRef first = observation.actions.columns(), second = balancedBasis.columns();
    if (first == second) {
      // Such halves cost nothing to take apart.
      for (int64_t side : {0, 1})
        sides.push_back(kron(linop::unit(b, 2, side), identity(b, first)));
    } else {
      linop::DirectSum both(b, {nd::Shape(first), nd::Shape(second)});
      sides = {both.part(0), both.part(1)};
    }
    Value columns = nd::add(b, sides[0].transposed().apply(observation.actions.toArray(), 1),
                            sides[1].transposed().apply(balancedBasis.toArray(), 1));

    if (system.op.getShift() || !linop::isDiagonal(system.noise)) {
      Value centred = system.centredData();
      projections = dense(b, columns, 1).transposed().apply(centred, 2);
      return nd::einsum(b, "tbi,tbi->tb", {centred, observation.precision.apply(centred, 2)});
    }
    nd::Shape rows{nd::binAxis, nd::trialAxis};
    auto pass = ssm::ProjectOp::create(
        b, nd::ArrayType::get(b.getContext(), nd::join(rows, sides[0].columns())),
        nd::ArrayType::get(b.getContext(), rows), system.op.getData(), system.op.getOffset(),
        observation.precision.diag(), columns);
    projections = pass.getProjections();
    return pass.getSquares();
  }

  void filterCovariance() {
    ScanBuilder scan(b, Direction::Forward);
    Downdate previous = dynamics.carryDowndate(scan);
    Downdate predicted = dynamics.predict(scan, previous);
    Operator cross =
        (priorCross - dynamics.deficit(scan, predicted) * projection.transposed()).stored();
    Update update(projection, cross, scan.slice(seenBins));
    Downdate downdate = predicted.plus(scan, update.gain);
    scan.setNext(previous.toArray(), downdate.cutLike(previous, all.stateMetric).toArray());

    Value signalDeficit = dynamics.deficit(scan, downdate, readouts).toArray();
    Value explained = nd::einsum(b, "ij,ij->", {basisGram.toArray(), signalDeficit});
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
    Value projected = sides[0].apply(scan.slice(projections), 1);
    Value weighted = sides[1].apply(scan.slice(projections), 1);
    Operator whitening = dense(b, scan.slice(whitenings), 1);

    Value predicted = dynamics.predictMeans(scan, previous);
    Value innovation =
        whitening.apply(nd::subtract(b, projected, projection.apply(predicted, 1)), 1);
    Value mean = nd::add(b, predicted, dynamics.overState(scan.slice(gains)).apply(innovation, 1));
    Value coefficients = all.readout.apply(mean, 1);
    scan.setNext(previous, mean);
    scan.stack(coefficients, signal.means);
    smoother.recordMeans(scan, innovation, mean);

    // |r - Phi f|^2 without its |r|^2, in terms of L' f; and the divergence.
    Value misfit = nd::elementwise(
        b, {scan.slice(seenBins), balance.apply(coefficients, 1), weighted, ridge, coefficients},
        [](Elements x) { return x[0] * (x[1] * (x[1] - 2 * x[2]) - x[3] * x[4] * x[4]); });
    Value divergence = meanDivergence(whitening, innovation);
    if (misfit.getType() != divergence.getType())
      std::tie(misfit, divergence) =
          std::pair(nd::einsum(b, "bi->b", misfit), nd::einsum(b, "bi->b", divergence));
    scan.sum(nd::add(b, misfit, divergence), trialTerms);
    scan.finish();
  }

  Value loss(Value squares) {
    Value priorSpread = (observation.precision * system.signalPrior()).trace();
    Value shared = nd::total(b, {seenBins, sharedTerms, priorSpread, observation.normalizer},
                             [](Elements x) { return x[0] * (x[1] + x[2] + x[3]); });
    return nd::elementwise(b,
                           {nd::einsum(b, "t,tb->", {seenBins, squares}), nd::sum(b, trialTerms),
                            nd::count(b, nd::trialAxis), shared},
                           [](Elements x) { return 0.5 * (x[0] + x[1] + x[2] * x[3]); });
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
  Value seenBins;
  Dynamics dynamics;
  SmallVector<Operator> readouts;  // from each process to the coefficients of the whole signal
  Operator projection, priorCross; // from coefficients to S' signal; the prior's covariance with it
  Subspace all;
  Smoother smoother;
  Operator weightedBasis, basisGram; // precision Phi, Psi = Phi' precision Phi
  Operator balancedBasis, balance;   // precision Phi L^-T, L'
  Value ridge;
  SmallVector<Operator, 2> sides; // the two halves of `projections`

  // Stacks over the bins.
  Value projections, whitenings, gains, reaches, sharedTerms;
  View signal;

  Value trialTerms;
};

struct ReduceToSubspace : impl::ReduceToSubspaceBase<ReduceToSubspace> {
  void runOnOperation() override {
    for (auto op : llvm::to_vector(getOperation().getOps<ssm::FilterOp>())) {
      InFlightDiagnostic remark = emitRemark(op.getLoc()) << getOperation().getName() << ": ";
      if (std::optional<StringRef> obstacle = findObstacle(op)) {
        remark << "no closed subspace, because " << *obstacle;
        continue;
      }
      remark << "runs in the closed subspace of its actions";
      Builder b(op.getLoc(), op);
      replaceFilter(op, SubspaceFilter(b, op).build(), "closed subspace");
    }
  }
};

} // namespace
} // namespace cassmc
