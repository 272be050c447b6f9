#include "runtime/fitting/optimize/ModelProblem.h"

#include "runtime/base/Covariance.h"
#include "runtime/base/Random.h"

#include <algorithm>

namespace cassmc::runtime {

// How closely the sites follow the parameters.
constexpr double loosestTolerance = 3e-5, tightestTolerance = 2e-8;

ModelProblem::ModelProblem(Device &device, const Program &program, const ParameterLayout &layout,
                           Objective &objective, VectorSpace &vectors,
                           const Coordinates &coordinates, const Schedule &schedule)
    : device(device), layout(layout), objective(objective), vectors(vectors), schedule(schedule),
      origin(vectors.make(coordinates.origin)), unit(vectors.make(coordinates.unit)),
      positive(vectors.make(coordinates.positive)), constrained(vectors.zeros()),
      bounds(BoundsFold::of(layout, coordinates, vectors)), unguarded(coordinates.unguarded),
      training(objective.selectRange(0, schedule.trainingCount)),
      validation(objective.selectRange(schedule.trainingCount,
                                       schedule.trainingCount + schedule.validationCount)) {
  validation.penaltyShare = 0;
  hasSites = program.settings().logRates;
  objective.setTolerance(loosestTolerance);
  for (const Slot *slot : coordinates.factored)
    factors.emplace_back(device, program, *slot);
}

Region ModelProblem::values(Region free) {
  vectors.constrain(constrained, bounds ? bounds->fold(free) : free, origin, unit, positive);
  for (CovarianceFactor &factor : factors)
    factor.square(constrained);
  return constrained;
}

bool ModelProblem::areValid() const {
  return std::ranges::all_of(unguarded, [&](const Slot *slot) {
    return isSemidefinite({slot->shape, fetch(device, viewOf(constrained, *slot))});
  });
}

double ModelProblem::lossOf(const Batch &batch, Region free) {
  const Region at = values(free);
  return areValid() ? objective.loss(batch, at) : NAN;
}

/// Each takes a pass over the data to try, which only a small recording can afford.
std::vector<ranks::Share> ModelProblem::parts() const {
  constexpr double fewEntries = 1e5;
  if (training.entries > fewEntries)
    return {{0, layout.ownLength}};
  std::vector<ranks::Share> each;
  for (const Slot &slot : layout.slots)
    if (slot.isReal && !slot.isFixed)
      each.push_back({slot.ownOffset, slot.own.count});
  return each;
}

std::optional<double> ModelProblem::validationLoss(Region free) {
  if (validation.parts.empty())
    return std::nullopt;
  return lossOf(validation, free);
}

int64_t ModelProblem::stepsPerEpoch() const {
  return (schedule.trainingCount - 1) / schedule.batchSize + 1;
}

const Batch &ModelProblem::minibatch(int64_t step) {
  const int64_t steps = stepsPerEpoch(), count = schedule.trainingCount;
  if (steps == 1)
    return training;
  const int64_t epoch = hasSites ? 0 : step / steps;
  if (std::exchange(shuffledEpoch, epoch) != epoch) {
    const std::vector<int64_t> order =
        Random(schedule.seed, Random::Stream::Minibatches, shuffledEpoch).permutation(count);
    minibatches.clear();
    for (int64_t index = 0; index < steps; ++index) {
      minibatches.push_back(objective.select(
          {order.begin() + index * count / steps, order.begin() + (index + 1) * count / steps}));
      // One divisor for all keeps the gradient unbiased when trials differ in length.
      minibatches.back().entries = training.entries / static_cast<double>(steps);
      minibatches.back().penaltyShare = 1 / static_cast<double>(steps);
    }
  }
  return minibatches[step % steps];
}

double ModelProblem::minibatchGradient(int64_t step, Region free, Buffer &gradient) {
  const Region at = values(free);
  if (!areValid())
    return NAN;
  double loss = objective.lossAndGradient(minibatch(step), at, gradient);
  // A posterior need only be as exact as it takes to tell one step's loss from the next.
  if (const double change = std::abs(loss - std::exchange(lastLoss, loss)); std::isfinite(change))
    objective.setTolerance(std::clamp(change / 4, tightestTolerance, loosestTolerance));
  for (CovarianceFactor &factor : factors)
    factor.pullBack(gradient);
  vectors.pullBack(gradient, bounds ? bounds->fold(free) : free, unit, positive, gradient);
  if (bounds)
    bounds->pullBack(free, gradient);
  return std::isfinite(vectors.dot(gradient, gradient)) ? loss : NAN;
}

void ModelProblem::transfer(StateTransfer &state, bool withSites) {
  if (!hasSites)
    return;
  state.carry("objective/last_loss", lastLoss);
  objective.transferTolerance(state);
  if (!withSites)
    return;
  objective.transferSites(state, training);
  objective.transferSites(state, validation);
  for (int64_t step = 0, steps = stepsPerEpoch(); steps > 1 && step < steps; ++step)
    objective.transferSites(state, minibatch(step));
}

} // namespace cassmc::runtime
