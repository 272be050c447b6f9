#include "runtime/train/Train.h"

#include "runtime/support/Error.h"
#include "runtime/support/Log.h"
#include "runtime/support/Text.h"
#include "runtime/train/Descent.h"
#include "runtime/train/ModelProblem.h"
#include "runtime/train/ProcessNoise.h"
#include "runtime/train/Progress.h"
#include "runtime/train/Split.h"
#include "runtime/train/Start.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

/// Of the loss that a Poisson fit reports.
constexpr double finalTolerance = 1e-8;

bool usesAdam(const TrainingSettings &settings) {
  return settings.optimizer == TrainingSettings::Optimizer::Adam;
}

/// Room for the vectors that training keeps: parameters, gradients and the optimiser's state.
double vectorBytes(const ParameterLayout &layout, const TrainingSettings &settings) {
  return byteCount({usesAdam(settings) ? 16 : 40, layout.length}, sizeof(double));
}

int64_t longestOf(std::span<const Segment> segments) {
  return std::ranges::max(segments, {}, &Segment::bins).bins;
}

/// A trend that is learned grows to cover the training data. One that is known is never cut.
ParameterLayout layOut(const Program &program, int64_t channels, const Split &split,
                       Parameters &known) {
  const ParameterLayout stored(program, channels, trendBinsOf(known, program).value_or(1));
  const bool grows = std::ranges::any_of(stored.slots, [&](const Slot &slot) {
    return slot.role == Role::Trend && !isFixed(slot, program.settings());
  });
  ParameterLayout layout(program, channels,
                         std::max(stored.trendBins, grows ? longestOf(split.training) : 1));
  for (const Slot &slot : layout.slots)
    if (slot.role == Role::Trend) {
      known[slot.name].shape = slot.shape;
      known[slot.name].values.resize(slot.size());
    }
  return layout;
}

ModelProblem::Schedule makeSchedule(const Split &split, const TrainingSettings &settings,
                                    uint64_t seed) {
  const int64_t count = std::ssize(split.training);
  if (settings.batchSize && !usesAdam(settings))
    warn("batch_size is ignored, as L-BFGS takes all trials in every step");
  if (settings.validation > 0 && split.validation.empty())
    note("The data is too short to set any aside for validation.");
  int64_t batchSize = usesAdam(settings) ? settings.batchSize.value_or(count) : count;
  return {count, std::ssize(split.validation), std::min(batchSize, count), seed};
}

Plan planTraining(const Device &device, const Program &program, const Recording &recording,
                  const Split &split, const ModelProblem::Schedule &schedule,
                  double reservedBytes) {
  std::vector<Segment> segments = split.training;
  segments.insert(segments.end(), split.validation.begin(), split.validation.end());
  return makePlan(device, program, recording, std::move(segments),
                  {.jobs = {Job::Gradient, Job::Loss},
                   .mostTrialsPerCall = schedule.batchSize,
                   .gathers = schedule.batchSize < schedule.trainingCount,
                   .reservedBytes = reservedBytes});
}

Trained optimise(Device &device, const Program &program, const Recording &recording,
                 const ParameterLayout &layout, const TrainingSettings &settings,
                 const Split &split, const ModelProblem::Schedule &schedule, Plan plan,
                 const Parameters &known) {
  const auto seed = static_cast<int64_t>(schedule.seed);
  const std::vector<ChannelScale> scales = measureChannels(
      recording, split.training, program.settings().zeroMean && !program.settings().poisson);
  Parameters initial =
      startingValues(known, layout, program.settings(), recording, split.training, scales, seed);
  DeviceData data(device, program, recording, std::move(plan));
  if (settings.epochs > 0)
    rescaleProcessNoise(initial, device, layout, data, schedule.trainingCount);
  const DeviceParameters start(device, layout, initial);
  const Coordinates coordinates =
      chooseCoordinates(initial, start.initialOnHost(), layout, program.settings(),
                        signalScales(program.settings(), scales), longestOf(split.training));

  VectorSpace vectors(device, program, layout.length);
  Objective objective(device, data, start, vectors);
  ModelProblem problem(device, program, objective, vectors, coordinates, schedule);
  // A channel's part in the mean loss, and so its gradient, shrinks as channels are added.
  const double epsilon = 1e-5 / static_cast<double>(layout.channels);
  std::unique_ptr<Optimizer> optimizer = usesAdam(settings)
                                             ? makeAdam(problem, vectors, epsilon)
                                             : makeLbfgs(problem, vectors, coordinates.compliance);

  Progress progress(settings.epochs);
  Descent descent = descend(problem, *optimizer, vectors, settings,
                            [&](const History &history) { progress.update(history); });
  if (descent.history.trainingLoss.empty())
    fail(Status::Numerical,
         "{}: the loss or its gradient is not finite at the starting values; look for extreme "
         "values in the data and in --init, or compile the model with --precision f64",
         recording.name);
  descent.history.seed = seed;
  // Sites take many steps to find afresh, and these are close.
  double loss = NAN;
  if (program.settings().poisson && split.validation.empty()) {
    objective.setTolerance(finalTolerance);
    loss = problem.trainingLoss(descent.best);
  }
  Region best = descent.history.bestEpoch == 0 ? start.initial() : problem.values(descent.best);
  return {start.readValues(best), std::move(descent.history), loss, descent.brokeDown};
}

} // namespace

Trained train(Device &device, const Program &program, const Recording &recording,
              const TrainingSettings &settings, Parameters known, int64_t seed) {
  const Split split = splitForValidation(recording, settings.validation, seed);
  const ParameterLayout layout = layOut(program, recording.channels, split, known);
  const ModelProblem::Schedule schedule = makeSchedule(split, settings, seed);
  Plan plan =
      planTraining(device, program, recording, split, schedule, vectorBytes(layout, settings));
  // Planned now, so that a fit is never lost for want of memory at its end.
  Plan whole = makePlan(device, program, recording, wholeTrials(recording),
                        {.jobs = {Job::Loss}, .reservedBytes = vectorBytes(layout, settings)});
  note("{}", describePlan(whole, program));

  Trained trained = optimise(device, program, recording, layout, settings, split, schedule,
                             std::move(plan), known);

  if (!std::isnan(trained.loss))
    return trained;
  const DeviceParameters parameters(device, layout, trained.parameters);
  VectorSpace vectors(device, program, layout.length);
  DeviceData data(device, program, recording, std::move(whole));
  Objective objective(device, data, parameters, vectors);
  objective.setTolerance(finalTolerance);
  trained.loss = objective.loss(objective.selectAll(), parameters.initial());
  return trained;
}

} // namespace cassmc::runtime
