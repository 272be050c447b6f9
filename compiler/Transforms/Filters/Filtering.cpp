#include "compiler/Transforms/Filters/Filtering.h"

#include "mlir/IR/IRMapping.h"

#include <numbers>

using namespace mlir;

namespace cassmc::filtering {

Process::Process(Builder &b, Value value)
    : value(value), recurrence(value.getDefiningOp<ssm::RecurrenceOp>()) {
  for (Operation *user : value.getUsers())
    if (auto states = dyn_cast<ssm::StatesOp>(user))
      probe = Operator(b, states.getProbe());
  if (recurrence) {
    prior = linop::diagonal(b, nd::fill(b, linop::columnsOf(recurrence.getReadout()), 0));
    readout = {b, recurrence.getReadout()};
  } else {
    auto stationary = value.getDefiningOp<ssm::StationaryOp>();
    prior = {b, stationary.getPrior()};
    readout = {b, stationary.getReadout()};
  }
}

Value transitionsOfLanes(Builder &b, Value steps, Value lengthscales, int64_t states) {
  const std::string t(nd::shapeOf(steps).size(), 't');
  const nd::Shape shape =
      nd::join(nd::shapeOf(steps), {nd::shapeOf(lengthscales).front(), states, states});
  Value padded = nd::elementwise(
      b, lengthscales, [](Expr scale) { return select(scale > 0, scale, scale.like(1)); });
  Value matrices =
      ssm::MaternTransitionOp::create(b, nd::ArrayType::get(b.getContext(), shape), steps, padded);
  return nd::einsum(b, t + "lij->" + t + "ijl", matrices);
}

Operator Process::transition(Value step) const {
  Builder &b = prior.builder();
  if (ssm::RecurrenceOp matrices = recurrence)
    return linop::dense(b, matrices.getTransition(), 1);
  if (pickedLengthscales)
    return linop::interleaved(
        b, transitionsOfLanes(b, step, pickedLengthscales, prior.rows().front()));
  auto stationary = value.getDefiningOp<ssm::StationaryOp>();
  IRMapping mapping;
  mapping.map(stationary.getBody()->getArgument(0), step);
  for (Operation &inner : stationary.getBody()->without_terminator())
    b.clone(inner, mapping);
  return {b, mapping.lookupOrDefault(stationary.getTransition())};
}

bool Processes::havePerChannelTimes() const {
  return llvm::any_of(processes, [](const Process &process) { return process.ownLengthscales(); });
}

bool Processes::hasRecurrence() const {
  return llvm::any_of(processes, [](const Process &process) { return process.recurrence; });
}

Value Process::ownLengthscales() const {
  Value found;
  value.getDefiningOp()->walk([&](ssm::MaternTransitionOp op) {
    if (nd::growsWithChannels(nd::shapeOf(op.getLengthscale())))
      found = op.getLengthscale();
  });
  return found;
}

Operator Process::shared(Operator linear) const {
  if (!share)
    return linear;
  Builder &b = linear.builder();
  return linop::diagonal(b, nd::multiply(b, share, nd::fill(b, linear.rows(), 1))) * linear;
}

/// Of the marginals of a posterior, or of any that is made from it.
static Value sharesAsked(Operation *posterior) {
  for (Operation *user : posterior->getUsers()) {
    auto marginals = dyn_cast<ssm::MarginalsOp>(user);
    if (Value shares = marginals                                   ? marginals.getShares()
                       : isa<ssm::SmoothOp, ssm::LocalizeOp>(user) ? sharesAsked(user)
                                                                   : Value())
      return shares;
  }
  return {};
}

Processes::Processes(Builder &b, ValueRange values, Value steps) : b(b), steps(steps) {
  for (Value process : values)
    processes.emplace_back(b, process);
}

System::System(Builder &b, ssm::FilterOp op)
    : Processes(b, op.getProcesses(), op.getSteps()), op(op), observed(b, op.getObserved()),
      noise(b, op.getNoise()) {
  if (Value shares = sharesAsked(op))
    for (auto [index, process] : llvm::enumerate(processes))
      process.share =
          linop::unit(b, std::ssize(processes), static_cast<int64_t>(index)).apply(shares);
}

SmallVector<Operator> System::shared(ArrayRef<Operator> linears) const {
  SmallVector<Operator> scaled;
  for (auto [process, linear] : llvm::zip_equal(processes, linears))
    scaled.push_back(process.shared(linear));
  return scaled;
}

Operator System::signalPrior() const {
  return linop::sumOf(forEachProcess(
      [](const Process &process) { return congruence(process.readout, process.prior); }));
}

Value System::shift(function_ref<Value(Value)> map) const {
  Value sum;
  for (auto [course, weights] : llvm::zip(op.getCourses(), op.getWeights())) {
    const std::string rows = nd::rowsOver(course);
    sum = nd::addOverBins(
        b, sum,
        nd::einsum(b, Twine(rows) + "r,ri->" + rows + "i", {course, map ? map(weights) : weights}));
  }
  return sum;
}

Value System::centredData() const {
  Value centred = nd::map(b, "bti,i->tbi", {op.getData(), op.getOffset()},
                          [](Expr value, Expr offset) { return value.to(offset.type()) - offset; });
  return nd::subtractOverBins(b, centred, shift());
}

bool System::isSmoothed() const {
  return llvm::any_of(op->getUsers(), llvm::IsaPred<ssm::SmoothOp>);
}

/// Combinations of the eigenvectors of the innovation covariance, where the noise is white.
static Operator amongEigenvectors(Operator picked, Operator mask, Operator noise, Operator signal) {
  Builder &b = mask.builder();
  Operator white = orthonormalize(mask, noise);
  Value innovation = (congruence(white.transposed(), signal.stored()) + mask).toArray();
  Value vectors = nd::EigenOp::create(b, innovation, picked.columns().front()).getVectors();
  return (white * linop::dense(b, vectors, 1).transposed() * picked).stored();
}

Observation::Observation(const System &system, Operator mask, Operator predicted) {
  Builder &b = mask.builder();
  // A missing channel gets unit noise of its own, which has no determinant and couples to nothing.
  Operator noise = congruence(mask, system.noise) + (linop::identity(b, mask.rows()) - mask);
  precision = congruence(mask, noise.inverse());
  Operator given(b, system.op.getActions());
  switch (system.op.getPolicy()) {
  case ssm::Policy::Fixed:
    actions = orthonormalize(mask * given, noise);
    break;
  case ssm::Policy::Weighted:
    actions = orthonormalize(precision * given, noise);
    break;
  case ssm::Policy::Entropy:
    actions = amongEigenvectors(given, mask, noise, predicted);
    break;
  }
  normalizer = nd::elementwise(b, {noise.logdet(), mask.trace()}, [](Expr logdet, Expr seen) {
    return logdet + std::log(2 * std::numbers::pi) * seen;
  });
}

Value remainingVariance(Builder &b, Value prior, Value explained) {
  std::string entry = nd::letters(nd::shapeOf(prior).size());
  return nd::map(b, entry + ",t" + entry + "->t" + entry, {prior, explained},
                 [](Expr before, Expr taken) { return before - taken; });
}

static void replaceReaders(Operation *posterior, const Results &results,
                           const Estimates &estimates) {
  auto both = [](Marginals moments) { return SmallVector<Value>{moments.mean, moments.variance}; };
  for (Operation *user : llvm::make_early_inc_range(posterior->getUsers())) {
    if (isa<ssm::SmoothOp>(user)) {
      replaceReaders(user, results, results.smoothed);
      continue;
    }
    if (isa<ssm::LossOp>(user))
      user->replaceAllUsesWith(ValueRange(results.loss));
    else if (isa<ssm::MarginalsOp>(user))
      user->replaceAllUsesWith(both(estimates.signal));
    else if (auto states = dyn_cast<ssm::StatesOp>(user))
      user->replaceAllUsesWith(both(estimates.states.lookup(states.getProcess())));
    else
      continue;
    user->erase();
  }
  if (posterior->use_empty())
    posterior->erase();
}

void replaceFilter(Operation *op, const Results &results, StringRef method) {
  op->getParentOp()->setAttr(nd::methodAttribute, StringAttr::get(op->getContext(), method));
  replaceReaders(op, results, results.filtered);
}

} // namespace cassmc::filtering
