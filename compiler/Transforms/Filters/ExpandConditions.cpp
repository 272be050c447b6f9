// The exact filter and smoother of a few latents, whose state has a fixed size.

#include "compiler/Passes.h"
#include "compiler/Transforms/Filters/Smoother.h"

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
    dynamics.series = 1;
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
    filterCovariance(dynamics.priorDowndate());
    filterMeans(dynamics.priorMeans());
    view.cross = [&](Bin &bin) { return linop::dense(b, bin.slice(crosses), 1); };
    Marginals smoothed =
        smoother
            .finish({}, view, /*smooths=*/true,
                    [&](const View &all) {
                      return Marginals{all.means,
                                       remainingVariance(b, congruence(readout, prior).toArray(),
                                                         all.explained)};
                    })
            .smoothed.signal;
    return {nd::einsum(b, "t0k->tk", smoothed.mean), smoothed.variance};
  }

private:
  Operator probesAt(Bin &bin) { return linop::dense(b, bin.slice(op.getProbes()), 1); }

  /// H P, the covariance of the latents with the state: [k] x [state]
  Operator cross(Bin &bin, const Downdate &downdate) {
    return (readout * prior - readout * dynamics.explained(bin, downdate)).stored();
  }

  ///     J = probes H
  void filterCovariance(Value start) {
    ScanBuilder scan(b, Direction::Forward);
    Downdate before = dynamics.asDowndate(scan.carry(start));
    Operator probes = probesAt(scan);
    CovarianceStep step = stepCovariance(dynamics, scan, before, [&](const Downdate &predicted) {
      return Measurement{probes * readout, (probes * cross(scan, predicted)).stored().transposed()};
    });
    scan.setNext(before.toArray(), step.downdate.toArray());
    scan.stack(step.whitening.toArray(), whitenings);
    scan.stack(step.gain.toArray(), gains);
    scan.stack(dynamics.explained(scan, step.downdate, readouts).toArray(), view.explained);
    scan.stack(cross(scan, step.downdate).toArray(), crosses);
    smoother.recordCovariance(scan, step, (step.whitening * probes * readout).transposed());
    scan.finish();
  }

  void filterMeans(Value start) {
    ScanBuilder scan(b, Direction::Forward);
    Value before = scan.carry(start);
    MeanStep step = stepMeans(
        dynamics, scan, before, dynamics.overState(scan.slice(gains)), [&](Value predicted) {
          Value error =
              nd::map(b, "k,bk->bk",
                      {scan.slice(op.getValues()), (probesAt(scan) * readout).apply(predicted, 1)},
                      [](Expr value, Expr expected) { return value - expected; });
          return linop::dense(b, scan.slice(whitenings), 1).apply(error, 1);
        });
    scan.setNext(before, step.means);
    scan.stack(readout.apply(step.means, 1), view.means);
    smoother.recordMeans(scan, step);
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

  Value whitenings, gains, crosses; // Stacks over the bins.
  View view;
};

struct ExpandConditions : impl::ExpandConditionsBase<ExpandConditions> {
  void runOnOperation() override {
    getOperation().walk([&](ssm::ConditionOp op) {
      emitRemark(op.getLoc()) << getOperation().getName()
                              << ": runs in the closed subspace of its latents";
      Builder b(op.getLoc(), op);
      getOperation()->setAttr(nd::methodAttribute, b.getStringAttr("closed subspace"));
      op.replaceAllUsesWith(ExactFilter(b, op).build());
      op.erase();
    });
  }
};

} // namespace
} // namespace cassmc
