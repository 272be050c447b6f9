#include "runtime/fitting/optimize/Descent.h"

#include "runtime/base/Log.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

/// A rise of the loss, in nats for each entry, that only an overlong step causes.
constexpr double runawayRise = 0.1;
constexpr double backOffFactor = 0.25;
constexpr int mostBackOffs = 10;

} // namespace

Descent::Descent(Problem &problem, Optimizer &optimizer, VectorSpace &vectors,
                 const TrainingSettings &settings, History past, double leastLoss)
    : problem(problem), optimizer(optimizer), vectors(vectors), settings(settings),
      past(std::move(past)), bestPoint(vectors.zeros()), rate(settings.learningRate),
      leastLoss(leastLoss) {}

void Descent::run(const std::function<bool()> &afterEpoch) {
  if (past.trainingLoss.empty())
    past.brokeDown = !record(optimizer.restart(bestPoint, rate));
  else if (!hasState)
    goOnFromZero();
  while (!past.ended() && past.epochs() < settings.epochs) {
    std::optional<double> loss = optimizer.runEpoch();
    if (!loss || isAboutToRest(*loss))
      if (const std::optional<double> lower = leaveStall())
        loss = lower;
    if (!loss) {
      past.converged = true;
    } else if (*loss <= past.trainingLoss[past.bestEpoch] + runawayRise && record(*loss)) {
      past.converged = past.epochs() - lastGainEpoch >= settings.patience;
      if (!afterEpoch())
        return;
    } else {
      backOff(*loss);
    }
  }
}

double Descent::largeGain() const { return std::max(20 * settings.tolerance, 1e-3); }

bool Descent::isAboutToRest(double loss) const {
  return past.epochs() + 1 - lastGainEpoch >= settings.patience &&
         std::abs(loss - past.trainingLoss[lastGainEpoch]) < largeGain();
}

/// On a parabola, a step whose slope promises twice some gain makes that gain if any step can. So
/// one loss tells of each part, however badly it is scaled.
std::optional<double> Descent::leaveStall() {
  constexpr double growth = 4;
  Buffer point = vectors.zeros(), gradient = vectors.zeros(), direction = vectors.zeros(),
         trial = vectors.zeros();
  vectors.assign(point, optimizer.point());
  double least = problem.minibatchGradient(0, point, gradient);
  if (problem.stepsPerEpoch() > 1)
    least = problem.trainingLoss(point);
  const double enough = std::ranges::min(past.trainingLoss) - largeGain();
  for (const ranks::Share &part : problem.parts()) {
    vectors.keepOnly(direction, gradient, part);
    const double slope = vectors.dot(direction, direction);
    if (!std::isnormal(slope))
      continue;
    const double longest = longestMove / vectors.boundOnEntries(direction, trial);
    // Where the slope promises next to nothing, the loss may still curve downwards.
    double length = std::min(2 * largeGain() / slope, longest), taken = 0;
    while (taken < longest) {
      vectors.combine(trial, 1, point, -length, direction);
      const double loss = problem.trainingLoss(trial);
      if (std::isnan(loss) || loss >= least || loss < leastLoss)
        break;
      std::tie(least, taken) = std::pair(loss, length);
      length = std::min(growth * length, longest);
    }
    vectors.combine(point, 1, point, -taken, direction);
  }
  if (std::isnan(least) || least > enough)
    return std::nullopt;
  note("Training had stalled in epoch {}, and goes on from a step along the gradient.",
       past.epochs() + 1);
  lastGainEpoch = past.epochs() + 1;
  return optimizer.restart(point, rate);
}

void Descent::goOnFromZero() {
  const double loss = optimizer.restart(bestPoint, rate);
  bestScore = lastGainScore = problem.validationLoss(bestPoint).value_or(loss);
  lastGainEpoch = past.epochs();
  past.brokeDown = !std::isfinite(bestScore);
}

void Descent::transfer(StateTransfer &state) {
  hasState = true;
  state.carry("descent/best", vectors, bestPoint);
  state.carry("descent/rate", rate);
  state.carry("descent/best_score", bestScore);
  state.carry("descent/last_gain_score", lastGainScore);
  state.carry("descent/last_gain_epoch", lastGainEpoch);
  state.carry("descent/back_offs", backOffs);
  optimizer.transfer(state);
}

bool Descent::record(double trainingLoss) {
  if (!std::isfinite(trainingLoss) || trainingLoss < leastLoss)
    return false;
  std::optional<double> validationLoss = problem.validationLoss(optimizer.point());
  const double score = validationLoss.value_or(trainingLoss);
  if (!std::isfinite(score) || score < leastLoss)
    return false;

  past.trainingLoss.push_back(trainingLoss);
  if (validationLoss)
    past.validationLoss.push_back(*validationLoss);
  // The start is only a fallback. Its broad variances can suit validation data that has drifted,
  // which must not leave the model untrained.
  const bool leavesStart =
      validationLoss && past.bestEpoch == 0 && trainingLoss < past.trainingLoss.front();
  if (leavesStart || score < bestScore) {
    bestScore = score;
    past.bestEpoch = past.epochs();
    vectors.assign(bestPoint, optimizer.point());
  }
  if (leavesStart || score < lastGainScore - settings.tolerance) {
    lastGainScore = score;
    lastGainEpoch = past.epochs();
  }
  return true;
}

void Descent::backOff(double loss) {
  if (++backOffs > mostBackOffs) {
    past.brokeDown = true;
    return;
  }
  rate *= backOffFactor;
  note("The loss {} in epoch {}; going back to epoch {} with a learning rate of {:.3g}.",
       !std::isfinite(loss) ? "was not finite"
       : loss < leastLoss   ? "was impossibly low"
                            : "ran away",
       past.epochs() + 1, past.bestEpoch, rate);
  optimizer.restart(bestPoint, rate);
  lastGainEpoch = past.epochs();
}

} // namespace cassmc::runtime
