// The loop over epochs: when to back off, when to stop, and which point to keep.
#pragma once

#include "runtime/fitting/optimize/Optimizer.h"
#include "runtime/recording/fit/Checkpoint.h"

#include <cmath>
#include <functional>

namespace cassmc::runtime {

class Descent {
public:
  /// With the `past` of an earlier run, it goes on from zero unless `transfer` restores the rest.
  /// Only rounding can take a loss below `leastLoss`, so that counts as not finite.
  Descent(Problem &problem, Optimizer &optimizer, VectorSpace &vectors,
          const TrainingSettings &settings, History past = {}, double leastLoss = -HUGE_VAL);

  /// Starts at zero unless it has a past. `afterEpoch` says whether to go on.
  void run(const std::function<bool()> &afterEpoch);

  /// The point with the lowest validation loss, or else training loss.
  Region best() const { return bestPoint; }
  /// Without entries if the loss is not finite at the start.
  const History &history() const { return past; }

  /// With that of its optimiser.
  void transfer(StateTransfer &state);

private:
  /// Adds the optimiser's point to the history, unless a loss there is not finite.
  bool record(double trainingLoss);
  /// A fall of the training loss that no fit which has converged is still to make.
  double largeGain() const;
  /// Whether an epoch with this loss would end training, though that loss too has stopped falling.
  bool isAboutToRest(double loss) const;
  /// If a plain step makes a large gain, this takes the optimiser there and gives the loss.
  std::optional<double> leaveStall();
  void backOff(double loss);
  void goOnFromZero();

  Problem &problem;
  Optimizer &optimizer;
  VectorSpace &vectors;
  const TrainingSettings &settings;
  History past;
  Buffer bestPoint;
  double rate, leastLoss;
  double bestScore = INFINITY;
  double lastGainScore = INFINITY;
  int64_t lastGainEpoch = 0;
  int64_t backOffs = 0;
  bool hasState = false;
};

} // namespace cassmc::runtime
