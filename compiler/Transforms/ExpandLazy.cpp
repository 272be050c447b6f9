// The filter for any model, on the state itself. docs/method.md derives the equations.

#include "compiler/Passes.h"
#include "compiler/Transforms/Smoother.h"

using namespace mlir;

namespace cassmc {

#define GEN_PASS_DEF_EXPANDLAZY
#include "compiler/Passes.h.inc"

namespace {

using namespace filtering;
using nd::Elements;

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
    filter();
    signal.reach = [&](ScanBuilder &scan) {
      Operator prior = dynamics.state.row(system.forEachProcess(
          [](const Process &process) { return process.readout * process.prior; }));
      return prior - readout * dynamics.deficit(scan, dynamics.sliceDowndate(scan, downdates));
    };
    return smoother.finish(loss, signal, system.isSmoothed(), [&](const View &view) {
      return Marginals{nd::einsum(b, "tbi->bti", view.means),
                       nd::map(b, "i,ti->ti", {signalPrior.diag(), view.deficits},
                               [](Elements x) { return x[0] - x[1]; })};
    });
  }

private:
  void filter() {
    // With separable gaps the actions are the same in every bin, and all that depends on them
    // alone, the kernel product above all, is later hoisted out of the scan.
    bool separable = system.observed.as<linop::KronOp>();
    Value masks = (separable ? system.observed.operand(0) : system.observed).diag();
    Operator channels = separable ? system.observed.operand(1) : Operator();
    Value centred = system.centredData(), one = nd::fill(b, {}, 1);
    Value trials = nd::count(b, nd::trialAxis);

    ScanBuilder scan(b, Direction::Forward);
    scan.getOp().setRestartable(!separable);
    Value previousMean = scan.carryFromZero(nd::join(nd::trialAxis, dynamics.state.shape()));
    Downdate previous = dynamics.carryDowndate(scan);
    Value data = scan.slice(centred), seen = separable ? scan.slice(masks) : Value();

    // Predict.
    Value mean = dynamics.predictMeans(scan, previousMean);
    Downdate downdate = dynamics.predict(scan, previous);

    // Update.
    Observation observation(system, separable ? channels : linop::diagonal(b, scan.slice(masks)),
                            signalPrior - dynamics.deficit(scan, downdate, readouts));
    Operator toActions = observation.actions.transposed();
    Operator projection = toActions * readout;
    Operator priorCross = dynamics.state.column(system.forEachProcess([&](const Process &process) {
      return process.prior * process.readout.transposed() * observation.actions;
    }));
    Update update(
        projection,
        (priorCross - dynamics.deficit(scan, downdate) * projection.transposed()).stored(), seen);
    Value surprise = nd::subtract(b, data, readout.apply(mean, 1));
    Value innovation = (update.whitening * toActions).apply(surprise, 1);
    mean = nd::add(b, mean, update.gain.apply(innovation, 1));
    downdate = downdate.plus(scan, update.gain);

    // Score.
    Value signalMean = readout.apply(mean, 1);
    Operator signalDeficit = dynamics.deficit(scan, downdate, readouts);
    Value residual = nd::subtract(b, data, signalMean);
    Value misfit = nd::einsum(b, "bi,bi->", {residual, observation.precision.apply(residual, 1)});
    Value spread = (observation.precision * (signalPrior - signalDeficit)).trace();
    scan.sum(
        nd::elementwise(
            b,
            {misfit, nd::sum(b, meanDivergence(update.whitening, innovation)), trials,
             observation.normalizer, spread, update.divergence, seen ? seen : one},
            [](Elements x) { return 0.5 * x[6] * (x[0] + x[1] + x[2] * (x[3] + x[4] + x[5])); }),
        loss);
    scan.stack(signalMean, signal.means);
    scan.stack(signalDeficit.diag(), signal.deficits);
    scan.stack(downdate.toArray(), downdates);
    smoother.recordMeans(scan, innovation, mean);
    smoother.recordCovariance(scan, (update.whitening * projection).transposed(), update.gain,
                              dynamics.deficit(scan, downdate));

    // Truncate.
    scan.setNext(previousMean, mean);
    scan.setNext(previous.toArray(), downdate.cutLike(previous, stateIdentity).toArray());
    scan.finish();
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
