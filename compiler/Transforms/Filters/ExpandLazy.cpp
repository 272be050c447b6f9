// The filter for any model, on the state itself. docs/method.md derives the equations.

#include "compiler/Passes.h"
#include "compiler/Transforms/Filters/Smoother.h"

using namespace mlir;

namespace cassmc {

#define GEN_PASS_DEF_EXPANDLAZY
#include "compiler/Passes.h.inc"

namespace {

using namespace filtering;

class LazyFilter {
public:
  LazyFilter(Builder &b, ssm::FilterOp op)
      : b(b), system(b, op), dynamics(system, Downdate::Form::Slots),
        stateIdentity(linop::identity(b, dynamics.state.shape())),
        smoother(dynamics, stateIdentity, stateIdentity),
        readouts(system.forEachProcess([](const Process &process) { return process.readout; })),
        readout(dynamics.state.row(readouts)), signalPrior(system.signalPrior()) {}

  /// Without a field, the state is a closed subspace as it stands.
  bool isSmall() const { return nd::isStatic(dynamics.state.shape()); }

  Results build() {
    filter(dynamics.priorMeans(), dynamics.priorDowndate());
    signal.cross = [&](Bin &bin) { return crossCovariance(bin, readouts); };
    signal.crossOfMeans = [&](Bin &bin) { return crossCovariance(bin, system.shared(readouts)); };
    signal.readout = readout;
    signal.readoutOfMeans = dynamics.state.row(system.shared(readouts));
    return smoother.finish(loss, signal, system.isSmoothed(), [&](const View &view) {
      return Marginals{nd::einsum(b, "tbi->bti", view.means),
                       remainingVariance(b, signalPrior.diag(), view.explained)};
    });
  }

private:
  Operator crossCovariance(Bin &bin, ArrayRef<Operator> rows) const {
    SmallVector<Operator> priors;
    for (auto [row, process] : llvm::zip_equal(rows, system.processes))
      priors.push_back(row * process.prior);
    return dynamics.state.row(priors) -
           dynamics.state.row(rows) *
               dynamics.explained(bin, dynamics.asDowndate(bin.slice(downdates)));
  }

  void filter(Value startMeans, Value startDowndate) {
    // With separable gaps the actions are the same in every bin, and all that depends on them
    // alone, the kernel product above all, is later hoisted out of the scan.
    bool separable = system.observed.as<linop::KronOp>();
    Value masks = (separable ? system.observed.operand(0) : system.observed).diag();
    Operator channels = separable ? system.observed.operand(1) : Operator();
    Value centred = system.centredData();

    ScanBuilder scan(b, Direction::Forward);
    scan.getOp().setRestartable(!separable);
    Value meansBefore = scan.carry(startMeans);
    Downdate before = dynamics.asDowndate(scan.carry(startDowndate));
    Value data = scan.slice(centred), seen = separable ? scan.slice(masks) : Value();
    Operator mask = separable ? channels : linop::diagonal(b, scan.slice(masks));

    std::unique_ptr<Observation> observation;
    CovarianceStep covariance =
        stepCovariance(dynamics, scan, before, [&](const Downdate &predicted) {
          observation = std::make_unique<Observation>(
              system, mask, signalPrior - dynamics.explained(scan, predicted, readouts));
          return measure(scan, predicted, observation->actions, seen);
        });
    MeanStep mean = stepMeans(dynamics, scan, meansBefore, covariance.gain, [&](Value predicted) {
      Value error = nd::subtract(b, data, readout.apply(predicted, 1));
      return (covariance.whitening * observation->actions.transposed()).apply(error, 1);
    });

    Value next = mean.means;
    if (mayDropLoadings(system)) {
      Operator unseen = observation->precision - lowRank(observation->actions);
      Value surplus = readout.transposed().apply(unseen.apply(data, 1), 1);
      next = takeSurplus(dynamics, scan, covariance.downdate, mean,
                         seen ? nd::multiply(b, seen, surplus) : surplus);
    }

    Value signalMean = readout.apply(mean.means, 1);
    Operator signalExplained = dynamics.explained(scan, covariance.downdate, readouts);
    Value term = lossOfBin(*observation, nd::subtract(b, data, signalMean),
                           signalPrior - signalExplained, covariance, mean);
    scan.sum(seen ? nd::multiply(b, seen, term) : term, loss);
    scan.stack(dynamics.state.row(system.shared(readouts)).apply(mean.means, 1), signal.means);
    scan.stack(signalExplained.diag(), signal.explained);
    scan.stack(covariance.downdate.toArray(), downdates);
    smoother.recordMeans(scan, mean);
    smoother.recordCovariance(scan, covariance,
                              (covariance.whitening * covariance.projection).transposed());

    scan.setNext(meansBefore, next);
    scan.setNext(before.toArray(), covariance.downdate.cutLike(before, stateIdentity).toArray());
    scan.finish();
  }

  ///     J = S' H        P- J' = prior H' S - explained J'
  Measurement measure(Bin &bin, const Downdate &predicted, Operator actions, Value seen) const {
    Operator projection = actions.transposed() * readout;
    Operator priorCross = dynamics.state.column(system.forEachProcess([&](const Process &process) {
      return process.prior * process.readout.transposed() * actions;
    }));
    return {projection,
            (priorCross - dynamics.explained(bin, predicted) * projection.transposed()).stored(),
            seen};
  }

  /// With r [B, n] the residuals and C the covariance of the signal, half the sum over trials of
  ///
  ///     r' precision r + tr(precision C) + log det(2 pi noise) + twice the divergence
  Value lossOfBin(const Observation &observation, Value residuals, Operator signalCovariance,
                  const CovarianceStep &covariance, const MeanStep &mean) const {
    Value misfits =
        nd::einsum(b, "bi,bi->", {residuals, observation.precision.apply(residuals, 1)});
    return nd::elementwise(
        b,
        {misfits, nd::sum(b, meanDivergence(covariance.whitening, mean.innovations)),
         nd::count(b, nd::trialAxis), observation.normalizer,
         (observation.precision * signalCovariance).trace(), covariance.divergence},
        [](Expr misfit, Expr ofMeans, Expr trials, Expr normalizer, Expr spread,
           Expr ofCovariance) {
          return 0.5 * (misfit + ofMeans + trials * (normalizer + spread + ofCovariance));
        });
  }

  Builder &b;
  System system;
  Dynamics dynamics;
  Operator stateIdentity;
  Smoother smoother;
  SmallVector<Operator> readouts;
  Operator readout, signalPrior;

  Value loss, downdates;
  View signal;
};

struct ExpandLazy : impl::ExpandLazyBase<ExpandLazy> {
  void runOnOperation() override {
    for (auto op : llvm::to_vector(getOperation().getOps<ssm::FilterOp>())) {
      if (op.getGapped()) {
        op.emitOpError("has `gaps`, which only a closed subspace takes");
        return signalPassFailure();
      }
      Builder b(op.getLoc(), op);
      LazyFilter filter(b, op);
      emitRemark(op.getLoc()) << getOperation().getName() << ": runs the lazy filter"
                              << (filter.isSmall() ? ", on a state of fixed size" : "");
      replaceFilter(op, filter.build(), filter.isSmall() ? "closed subspace" : "lazy");
    }
  }
};

} // namespace
} // namespace cassmc
