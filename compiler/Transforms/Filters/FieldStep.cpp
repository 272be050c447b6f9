#include "compiler/Transforms/Filters/FieldStep.h"

using namespace mlir;

namespace cassmc::filtering {

CovarianceStep stepCovariance(const Dynamics &dynamics, Bin &bin, const Downdate &before,
                              function_ref<Measurement(const Downdate &)> measure) {
  Builder &b = dynamics.system.b;
  Downdate predicted = dynamics.predict(bin, before);
  auto [projection, cross, seen] = measure(predicted);

  Operator unitNoise = linop::identity(b, projection.rows());
  Operator signal = projection * cross;
  const bool inPart = seen && !nd::shapeOf(seen).empty();
  if (inPart)
    signal = congruence(linop::diagonal(b, seen), signal.stored());
  auto factored = nd::InverseRootOp::create(b, (signal + unitNoise).toArray(), nullptr);
  Value root = factored.getRoot(), logdet = factored.getLogdet();
  if (seen)
    root = inPart ? nd::einsum(b, "ij,j->ij", {root, seen}) : nd::multiply(b, seen, root);
  Operator whitening = linop::dense(b, root, 1);
  Operator gain = (cross * whitening.transposed()).stored();
  Value divergence = nd::elementwise(
      b, {lowRank(whitening).trace(), nd::count(b, projection.rows()), logdet},
      [](Expr trace, Expr actions, Expr logVolume) { return trace - actions + logVolume; });
  return {predicted.plus(bin, gain), projection, whitening, gain, logdet, divergence};
}

MeanStep stepMeans(const Dynamics &dynamics, Bin &bin, Value before, Operator gain,
                   function_ref<Value(Value)> innovate) {
  Value predicted = dynamics.predictMeans(bin, before);
  Value innovations = innovate(predicted);
  return {nd::add(dynamics.system.b, predicted, gain.apply(innovations, 1)), innovations};
}

bool mayDropLoadings(const System &system) {
  // Loadings of factors start apart, and the saddle at 0 has no gradient.
  return system.op.getPolicy() == ssm::Policy::Weighted &&
         llvm::all_of(system.op->getUsers(), llvm::IsaPred<ssm::LossOp>) && system.hasRecurrence();
}

Value takeSurplus(const Dynamics &dynamics, Bin &bin, const Downdate &after, MeanStep &step,
                  Value surplus) {
  Builder &b = dynamics.system.b;
  step.surplus = nd::subtract(b, surplus, nd::DetachOp::create(b, surplus));
  Operator prior = dynamics.state.diagonal(
      dynamics.system.forEachProcess([](const Process &process) { return process.prior; }));
  return nd::add(b, step.means, (prior - dynamics.explained(bin, after)).apply(step.surplus, 1));
}

Value meanDivergence(Operator whitening, Value innovations) {
  return nd::elementwise(
      whitening.builder(), {innovations, whitening.transposed().apply(innovations, 1)},
      [](Expr white, Expr weighted) { return white * white - weighted * weighted; });
}

} // namespace cassmc::filtering
