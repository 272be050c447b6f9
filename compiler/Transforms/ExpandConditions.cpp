#include "compiler/Passes.h"
#include "compiler/Transforms/Smoother.h"

using namespace mlir;

namespace cassmc {

#define GEN_PASS_DEF_EXPANDCONDITIONS
#include "compiler/Passes.h.inc"

namespace {

using namespace filtering;

class ExactFilter {
public:
  ExactFilter(Builder &b, ssm::ConditionOp op)
      : b(b), op(op), system(b, op.getProcesses(), op.getSteps()), dynamics(system),
        same(linop::identity(b, dynamics.state.shape())), smoother(dynamics, same, same) {
    linop::DirectSum latents(b, llvm::map_to_vector(system.processes, [](const Process &process) {
                               return nd::Shape(process.readout.rows());
                             }));
    for (auto [index, process] : llvm::enumerate(system.processes))
      readouts.push_back(latents.part(index).transposed() * process.readout);
    readout = dynamics.state.row(readouts);
    prior = dynamics.state.diagonal(
        system.forEachProcess([](const Process &process) { return process.prior; }));
  }

  SmallVector<Value> build() {
    filterCovariance();
    filterMeans();
    Value loss = nd::elementwise(b, {nd::sum(b, squares), nd::count(b, nd::trialAxis), logdets},
                                 [](nd::Elements x) { return 0.5 * (x[0] + x[1] * x[2]); });
    view.reach = [&](ScanBuilder &scan) { return linop::dense(b, scan.slice(reaches), 1); };
    Marginals smoothed =
        smoother
            .finish(loss, view, /*smooths=*/true,
                    [&](const View &all) {
                      return Marginals{all.means,
                                       nd::map(b, "ij,tij->tij",
                                               {congruence(readout, prior).toArray(), all.deficits},
                                               [](nd::Elements x) { return x[0] - x[1]; })};
                    })
            .smoothed.signal;
    return {smoothed.mean, smoothed.variance, loss};
  }

private:
  Operator probesAt(ScanBuilder &scan) { return linop::dense(b, scan.slice(op.getProbes()), 1); }

  /// The covariance of the latents with the state.
  Operator reach(ScanBuilder &scan, const Downdate &downdate) {
    return (readout * prior - readout * dynamics.deficit(scan, downdate)).stored();
  }

  void filterCovariance() {
    ScanBuilder scan(b, Direction::Forward);
    Downdate previous = dynamics.carryDowndate(scan);
    Downdate predicted = dynamics.predict(scan, previous);
    Operator probes = probesAt(scan);
    Update update(probes * readout, (probes * reach(scan, predicted)).stored().transposed());
    Downdate downdate = predicted.plus(scan, update.gain);
    scan.setNext(previous.toArray(), downdate.toArray());
    scan.sum(update.logdet, logdets);
    scan.stack(update.whitening.toArray(), whitenings);
    scan.stack(update.gain.toArray(), gains);
    scan.stack(dynamics.deficit(scan, downdate, readouts).toArray(), view.deficits);
    scan.stack(reach(scan, downdate).toArray(), reaches);
    smoother.recordCovariance(scan, (update.whitening * probes * readout).transposed(), update.gain,
                              dynamics.deficit(scan, downdate));
    scan.finish();
  }

  void filterMeans() {
    ScanBuilder scan(b, Direction::Forward);
    Value previous = scan.carryFromZero(nd::join(nd::trialAxis, dynamics.state.shape()));
    Value predicted = dynamics.predictMeans(scan, previous);
    Value surprise =
        nd::subtract(b, scan.slice(op.getValues()), (probesAt(scan) * readout).apply(predicted, 1));
    Value innovation = linop::dense(b, scan.slice(whitenings), 1).apply(surprise, 1);
    Value mean = nd::add(b, predicted, dynamics.overState(scan.slice(gains)).apply(innovation, 1));
    scan.setNext(previous, mean);
    scan.sum(nd::multiply(b, innovation, innovation), squares);
    scan.stack(readout.apply(mean, 1), view.means);
    smoother.recordMeans(scan, innovation, mean);
    scan.finish();
  }

  Builder &b;
  ssm::ConditionOp op;
  Processes system;
  Dynamics dynamics;
  Operator same;
  Smoother smoother;
  SmallVector<Operator> readouts;
  Operator readout, prior;

  Value logdets, squares;
  Value whitenings, gains, reaches; // Stacks over the bins.
  View view;
};

struct ExpandConditions : impl::ExpandConditionsBase<ExpandConditions> {
  void runOnOperation() override {
    for (auto op : llvm::to_vector(getOperation().getOps<ssm::ConditionOp>())) {
      emitRemark(op.getLoc()) << getOperation().getName()
                              << ": runs in the closed subspace of its latents";
      Builder b(op.getLoc(), op);
      getOperation()->setAttr(nd::methodAttribute, b.getStringAttr("closed subspace"));
      op.replaceAllUsesWith(ExactFilter(b, op).build());
      op.erase();
    }
  }
};

} // namespace
} // namespace cassmc
