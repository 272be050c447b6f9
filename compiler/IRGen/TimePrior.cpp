#include "compiler/IRGen/TimePrior.h"

#include "compiler/IRGen/TimeKernels.h"
#include "dialects/SSM/Cholesky.h"

using namespace mlir;

namespace cassmc::irgen {

using frontend::TimeKernel;

TimePrior::TimePrior(ModelEntry &entry, const frontend::Component &component)
    : entry(entry), time(component.time),
      lengthscale(entry.parameter(component.name + "/time/lengthscale")),
      period(entry.parameter(component.name + "/time/period")),
      smoothness(entry.parameter(component.name + "/time/smoothness")) {
  if (lengthscale)
    copies = nd::Shape(nd::shapeOf(lengthscale));
  else if (component.kind == frontend::Component::Kind::Factors)
    copies = {component.factors};
  entry.at(time.kernel.position);
}

Value TimePrior::covariance() const {
  Builder &b = entry.b;
  entry.at(time.kernel.position);
  if (time.kernel.value > TimeKernel::Matern)
    return linop::identity(b, states()).toArray();
  Value fading =
      ssm::MaternCovarianceOp::create(b, entry.arrayType({time.order + 1, time.order + 1}));
  return period ? productOfStates(b, fading, linop::identity(b, time.statesOfCycle()).toArray())
                : fading;
}

Value TimePrior::transitions(Value steps) const {
  Builder &b = entry.b;
  entry.at(time.kernel.position);
  const int64_t size = time.order + 1;
  Value fading;
  if (time.kernel.value == TimeKernel::White)
    fading = whiteTransitions(b, steps, copies);
  else if (time.kernel.value == TimeKernel::Rbf)
    fading = rbfTransitions(b, steps, lengthscale, size);
  else if (lengthscale)
    fading = ssm::MaternTransitionOp::create(
        b, entry.arrayType(nd::join(nd::join(nd::shapeOf(steps), copies), {size, size})), steps,
        lengthscale);
  if (!period)
    return fading;
  Value cycle = smoothness ? periodicTransitions(b, steps, period, smoothness, time.harmonics)
                           : cosineTransitions(b, steps, period);
  return fading ? productOfStates(b, fading, cycle) : cycle;
}

TimePrior TimePrior::typical() const {
  if (!time.perChannel)
    return *this;
  Builder &b = entry.b;
  TimePrior one = *this;
  one.copies = {};
  one.lengthscale = nd::elementwise(
      b, {nd::total(b, lengthscale, [](Expr own) { return log(own); }), nd::count(b, copies)},
      [](Expr sum, Expr count) { return exp(sum / count); });
  return one;
}

ssm::LanesOp TimePrior::lanes(Value steps, Value values, Value weights) const {
  Builder &b = entry.b;
  const nd::ShapeRef lanes = nd::shapeOf(weights).drop_front(),
                     series = nd::shapeOf(values).drop_front().drop_back(lanes.size());
  Value moves = transitions(steps);
  if (!copies.empty())
    moves = nd::einsum(b, "tkij->tijk", moves);
  return ssm::LanesOp::create(b, values, weights, nd::fill(b, lanes, 1), covariance(),
                              linop::unit(b, states(), 0), moves,
                              nd::fill(b, nd::join(nd::join(series, states()), lanes), 0),
                              nd::fill(b, nd::join({states(), states()}, lanes), 0));
}

Value TimePrior::unroll(Value innovations, Value steps) const {
  // Over a short step, the noise of a smooth process is singular to rounding.
  constexpr double jitter = 1e-12;
  Builder &b = entry.b;
  std::string k(copies.size(), 'k');
  Value stationary = covariance(), index = nd::iota(b, states());
  // Nothing comes before the first bin, so there the noise is the stationary covariance.
  Value moves =
      nd::map(b, "t" + k + "ij,t->t" + k + "ij", {transitions(steps), nd::iota(b, nd::binAxis)},
              [](Expr entry, Expr bin) { return where(bin > 0, entry); });
  Value half = nd::einsum(b, "t" + k + "ia,aj->t" + k + "ij", {moves, stationary});
  Value kept = nd::einsum(b, "t" + k + "ia,t" + k + "ja->t" + k + "ij", {half, moves});
  Value noises = nd::map(b, "ij,t" + k + "ij,i,j->t" + k + "ij", {stationary, kept, index, index},
                         [&](Expr prior, Expr carried, Expr row, Expr column) {
                           return prior - carried + where(equal(row, column), prior.like(jitter));
                         });
  Value factors = ssm::BatchedCholesky(b, noises).factors;

  nd::ShapeRef state = nd::shapeOf(innovations).drop_front();
  std::string each = nd::letters(state.size() - k.size() - 1, 3) + k;
  std::string product = k + "ij," + each + "j->" + each + "i";
  Value paths;
  ssm::ScanBuilder scan(b, ssm::ScanBuilder::Direction::Forward);
  Value before = scan.carryFromZero(state);
  Value after = nd::add(b, nd::einsum(b, product, {scan.slice(moves), before}),
                        nd::einsum(b, product, {scan.slice(factors), scan.slice(innovations)}));
  scan.setNext(before, after);
  scan.stack(nd::einsum(b, each + "0->" + each, after), paths);
  scan.finish();
  return paths;
}

/// Each state adds a pole, and the height makes the variance 1.
Expr maternPower(int64_t states, Expr frequency) {
  const auto corner = static_cast<double>(2 * states - 1);
  Expr pole = 1 / (1 + frequency * frequency / corner), power = 2 / std::sqrt(corner) * pole;
  for (int64_t state = 1; state < states; ++state)
    power = power * pole * (static_cast<double>(state) / (static_cast<double>(state) - 0.5));
  return power;
}

} // namespace cassmc::irgen
