#pragma once

#include "runtime/engine/calls/Objective.h"
#include "runtime/fitting/optimize/BoundsFold.h"
#include "runtime/fitting/optimize/CovarianceFactor.h"
#include "runtime/fitting/optimize/Optimizer.h"

#include <cmath>

namespace cassmc::runtime {

/// The model's loss as a function of the free coordinates.
class ModelProblem : public Problem {
public:
  /// The objective's segments are `trainingCount` for training, then those for validation.
  struct Schedule {
    int64_t trainingCount;
    int64_t validationCount;
    int64_t batchSize;
    uint64_t seed;
  };

  ModelProblem(Device &device, const Program &program, const ParameterLayout &layout,
               Objective &objective, VectorSpace &vectors, const Coordinates &coordinates,
               const Schedule &schedule);

  /// The flat vector of parameters at `free`. Valid until the next call.
  Region values(Region free);

  double trainingLoss(Region free) override { return lossOf(training, free); }
  std::optional<double> validationLoss(Region free) override;
  int64_t stepsPerEpoch() const override;
  double minibatchGradient(int64_t step, Region free, Buffer &gradient) override;

  std::vector<ranks::Share> parts() const override;

  /// Only a model of counts carries anything. Its sites suit only calls of the same trials as
  /// before, and without them its posterior starts from the prior.
  void transfer(StateTransfer &state, bool withSites);

private:
  const Batch &minibatch(int64_t step);
  double lossOf(const Batch &batch, Region free);
  /// Whether the last `values` are those of a model.
  bool areValid() const;

  Device &device;
  const ParameterLayout &layout;
  Objective &objective;
  VectorSpace &vectors;
  Schedule schedule;
  Buffer origin, unit, positive, constrained;
  std::optional<BoundsFold> bounds;
  std::vector<CovarianceFactor> factors;
  std::vector<const Slot *> unguarded;
  Batch training, validation;
  std::vector<Batch> minibatches;
  int64_t shuffledEpoch = -1;
  bool hasSites = false; ///< They belong to a minibatch, so with them the minibatches stay.
  double lastLoss = INFINITY;
};

} // namespace cassmc::runtime
