#include "runtime/fitting/optimize/Train.h"

#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Tally.h"
#include "runtime/base/Text.h"
#include "runtime/fitting/newton/Newton.h"
#include "runtime/fitting/optimize/Departure.h"
#include "runtime/fitting/optimize/Descent.h"
#include "runtime/fitting/optimize/Limits.h"
#include "runtime/fitting/optimize/ModelProblem.h"
#include "runtime/fitting/optimize/Progress.h"
#include "runtime/fitting/optimize/Split.h"
#include "runtime/fitting/start/Dispersion.h"
#include "runtime/fitting/start/Search.h"
#include "runtime/fitting/start/Start.h"
#include "runtime/fitting/start/WhitenFactors.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

/// Of the loss that a fit of counts reports.
constexpr double finalTolerance = 1e-8;

/// The lengthscales are not known yet, so in training a window of a very long trial sees this many
/// bins before it. Its loss is then that of its own bins given those.
std::optional<double> trainingMemory(const Program &program, const ParameterLayout &layout,
                                     const Recording &recording) {
  constexpr double bins = 1024;
  return forgets(program.settings(), layout) ? std::optional(bins * recording.binWidth)
                                             : std::nullopt;
}

bool usesAdam(const TrainingSettings &settings) {
  return settings.optimizer == TrainingSettings::Optimizer::Adam;
}

/// Room for the vectors that training keeps: parameters, gradients, the optimiser's state and a
/// snapshot of it.
double vectorBytes(const ParameterLayout &layout, const TrainingSettings &settings) {
  return byteCount({usesAdam(settings) ? 28 : 70, layout.length}, sizeof(double));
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
                  const Split &split, const ModelProblem::Schedule &schedule, double reservedBytes,
                  const ParameterLayout &layout, Array places,
                  std::shared_ptr<const Assignment> assignment = {}) {
  std::vector<Segment> segments = split.training;
  segments.insert(segments.end(), split.validation.begin(), split.validation.end());
  return makePlan(device, program, recording, segments,
                  {.jobs = {Job::Gradient, Job::Loss},
                   .mostTrialsPerCall = schedule.batchSize,
                   .gathers = schedule.batchSize < schedule.trainingCount,
                   .trains = true,
                   .reservedBytes = reservedBytes,
                   .memory = trainingMemory(program, layout, recording),
                   .places = std::move(places),
                   .assignment = std::move(assignment)});
}

/// Free memory sets how many trials share a call, and with that the order of sums. A resumed fit
/// takes the earlier run's numbers if memory allows, and says whether it does.
bool transferCalls(StateTransfer &state, Plan &plan) {
  bool same = true;
  for (PlannedGroup &group : plan.groups) {
    int64_t trials = group.trialsPerCall;
    state.carry("plan/trials_per_call", trials);
    group.trialsPerCall = std::clamp<int64_t>(trials, 1, group.trialsPerCall);
    same = same && group.trialsPerCall == trials;
  }
  return same;
}

/// They are stored so that a checkpoint keeps its meaning in a release that would choose others.
void transferCoordinates(StateTransfer &state, Coordinates &coordinates) {
  state.carry("coordinates/origin", coordinates.origin);
  state.carry("coordinates/unit", coordinates.unit);
  state.carry("coordinates/positive", coordinates.positive);
  state.carry("coordinates/compliance", coordinates.compliance);
}

std::unique_ptr<Optimizer> makeOptimizer(const TrainingSettings &settings, Problem &problem,
                                         VectorSpace &vectors, const Coordinates &coordinates,
                                         int64_t channels) {
  // A channel's part in the mean loss, and so its gradient, shrinks as channels are added.
  const double epsilon = 1e-5 / static_cast<double>(channels);
  return usesAdam(settings) ? makeAdam(problem, vectors, epsilon)
                            : makeLbfgs(problem, vectors, coordinates.compliance);
}

class Trainer {
public:
  Trainer(Device &device, const Program &program, const Recording &recording,
          const TrainingSettings &settings, Outset from, Supervisor &supervisor)
      : device(device), program(program), recording(recording), settings(settings),
        supervisor(supervisor), outset(std::move(from)),
        split(splitForValidation(recording, settings.validation, outset.seed)),
        departure(device, program, recording, split.training, outset), layout(departure.layout),
        schedule(makeSchedule(split, settings, outset.seed)),
        plan(planTraining(device, program, recording, split, schedule,
                          vectorBytes(layout, settings), layout, positionsOf(outset.known, layout),
                          departure.assignment())),
        scales(measureChannels(recording, split.training,
                               program.settings().zeroMean && !program.settings().logRates)) {}

  Snapshot run() && {
    // Planned now, so that a fit is never lost for want of memory at its end.
    Plan whole = planWhole(trainingMemory(program, layout, recording));
    note("{}", describePlan(whole, program));
    Snapshot trained = optimise();
    if (outset.isToBeSaved && std::isnan(trained.checkpoint.loss.value_or(NAN)))
      trained.checkpoint.loss =
          lossOf(trained.parameters, withFullMemory(whole, trained.parameters));
    departure.finish(trained);
    return trained;
  }

private:
  Plan planWhole(std::optional<double> memory) const {
    return makePlan(device, program, recording, wholeTrials(recording),
                    {.jobs = {Job::Loss},
                     .reservedBytes = vectorBytes(layout, settings),
                     .memory = memory,
                     .places = positionsOf(outset.known, layout),
                     .assignment = departure.assignment()});
  }

  /// With windows that overlap by as much as the fitted model remembers.
  Plan withFullMemory(const Plan &whole, const Parameters &values) const {
    if (!whole.cutsSegments())
      return whole;
    try {
      return planWhole(memoryOf(values, layout));
    } catch (const Error &error) {
      if (error.status() != Status::Resource)
        throw;
      warn("the fitted model remembers further back than windows that fit in memory reach, so the "
           "reported loss is that of the training windows, and predicting needs more memory");
      return whole;
    }
  }

  Snapshot optimise() {
    std::optional<StateTransfer> restoring;
    bool sameCalls = true;
    if (!outset.resumed.state.empty()) {
      restoring.emplace(
          StateTransfer::restoring(device, outset.resumed.state, outset.resumed.file));
      sameCalls = transferCalls(*restoring, plan);
      transferStart(*restoring, layout, initial);
      if (departure.memberships)
        departure.memberships->transfer(*restoring);
    } else if (outset.resumed.restartsFrom) {
      initial = std::move(*outset.resumed.restartsFrom);
    } else {
      startAfresh();
    }
    if (!sameCalls)
      warn("less memory is free than when {} began, so fewer trials run at a time, and the result "
           "will differ a little from an unbroken run's",
           outset.resumed.file);

    DeviceData data(device, program, recording, plan);
    if (outset.resumed.history.epochs() == 0 && settings.epochs > 0) {
      searchStarts(initial, device, layout, data, schedule.trainingCount,
                   longestOf(split.training));
      whitenFactors(initial, outset.known, device, layout, data, schedule.trainingCount);
    }
    const DeviceParameters start(device, layout, initial);
    Coordinates coordinates = chooseCoordinates(
        initial, start.initialOnHost(), layout, program.settings(),
        signalScales(program.settings(), scales), longestOf(split.training), recording.binWidth);
    if (restoring)
      transferCoordinates(*restoring, coordinates);

    VectorSpace vectors(device, program, layout);
    Objective objective(device, data, start, vectors);
    ModelProblem problem(device, program, layout, objective, vectors, coordinates, schedule);
    const std::unique_ptr<Optimizer> optimizer =
        makeOptimizer(settings, problem, vectors, coordinates, layout.channels);
    const Limits limits(layout, coordinates);
    settle(std::move(coordinates));
    Descent descent(problem, *optimizer, vectors, settings, outset.resumed.history,
                    limits.leastLoss());
    if (restoring) {
      problem.transfer(*restoring, sameCalls);
      descent.transfer(*restoring);
      restoring->finish();
      outset.resumed.state.clear();
    }

    Snapshot trained = descend(descent, problem, start);
    limits.warnOfReached(trained.parameters, recording, scales);
    // Sites take many steps to find afresh, and these are close.
    if (outset.isToBeSaved && program.settings().logRates && split.validation.empty()) {
      objective.setTolerance(finalTolerance);
      trained.checkpoint.loss = problem.trainingLoss(descent.best());
    }
    return trained;
  }

  void startAfresh() {
    outset.resumed = {};
    outset.resumed.history.seed = outset.seed;
    initial = startingValues({device, program}, outset.known, layout, recording, split.training,
                             scales, outset.seed);
    if (const Slot *slot = layout.find(CASSMC_START_DISPERSION);
        slot && !outset.known.contains(slot->name)) {
      const std::vector<double> means =
          recording.ofAllChannels(tallyCounts(recording, split.training).means);
      const std::vector<double> ratios =
          SummedCounts(recording, split.training, means)
              .varianceRatios(CountNoise({device, program, layout, initial, ""}), outset.copies);
      initial[slot->name] =
          withStatedValues(matchDispersion(device, program, ratios, means), *slot);
    }
    departure.prepare(initial);
    if (departure.memberships && !departure.knowsCourses() && !outset.isPilot)
      findConditions(*departure.memberships);
    supervisor.atStart([&] { return Snapshot{initial, outset.resumed}; });
  }

  /// Starting values have latents that are mostly noise, in which no condition shows.
  void improveByPilot() {
    constexpr int64_t mostEpochs = 15;
    TrainingSettings brief = settings;
    brief.epochs = std::min(settings.epochs, mostEpochs);
    const Hush hush(/*hidesWarnings=*/true);
    Supervisor unsupervised;
    Outset pilot{.known = initial,
                 .seed = outset.seed,
                 .resumed = {},
                 .copies = outset.copies,
                 .isToBeSaved = false,
                 .isPilot = true};
    const Parameters found =
        train(device, program, recording, brief, std::move(pilot), unsupervised).parameters;
    for (const Slot &slot : layout.slots)
      if (!slot.perBin() && slot.start != CASSMC_START_EVEN_ODDS)
        initial[slot.name] = found.at(slot.name);
  }

  /// Once, before training. The trials then keep their conditions.
  void findConditions(Memberships &memberships) {
    constexpr int mostRounds = 4;
    auto model = [&] {
      return BoundModel(device, program, layout, initial, "the starting values");
    };
    if (!memberships.haveBegun() && settings.epochs > 0 && !outset.keepsShared)
      improveByPilot();
    const Messages messages = gatherMessages(model(), recording, wholeTrials(recording));
    if (!memberships.haveBegun())
      memberships.cluster(messages);
    for (int round = 0; memberships.areOpen() && round < mostRounds; ++round) {
      memberships.storeIn(initial);
      if (memberships.reassign(model(), messages) == 0)
        break;
    }
    memberships.storeIn(initial);
    memberships.startCourses(initial, model(), messages);
  }

  void settle(Coordinates coordinates) {
    StateTransfer saving = StateTransfer::saving(device, *settled);
    transferCalls(saving, plan);
    transferStart(saving, layout, initial);
    if (departure.memberships)
      departure.memberships->transfer(saving);
    transferCoordinates(saving, coordinates);
  }

  Snapshot descend(Descent &descent, ModelProblem &problem, const DeviceParameters &start) {
    const History &history = descent.history();
    auto take = [&] { return takeSnapshot(descent, problem, start); };
    Progress progress(history.epochs(), settings.epochs);
    supervisor.beforeEpochs();
    descent.run([&] {
      progress.update(history);
      return supervisor.afterEpoch(history.epochs(), take);
    });
    if (history.trainingLoss.empty())
      failAtStart(recording);
    return history.epochs() > 0 ? supervisor.atEnd(take) : take();
  }

  Snapshot takeSnapshot(Descent &descent, ModelProblem &problem, const DeviceParameters &start) {
    const History &history = descent.history();
    Snapshot snapshot;
    snapshot.checkpoint.history = history;
    snapshot.parameters =
        history.bestEpoch == 0 ? initial : start.readValues(problem.values(descent.best()));
    if (history.epochs() == 0) // Starting afresh leads to the same point.
      return snapshot;
    StateTransfer saving = StateTransfer::saving(device, snapshot.checkpoint.state);
    snapshot.checkpoint.settled = settled;
    problem.transfer(saving, /*withSites=*/true);
    descent.transfer(saving);
    return snapshot;
  }

  double lossOf(const Parameters &values, Plan whole) {
    const DeviceParameters parameters(device, layout, values);
    VectorSpace vectors(device, program, layout);
    DeviceData data(device, program, recording, std::move(whole));
    Objective objective(device, data, parameters, vectors);
    objective.setTolerance(finalTolerance);
    return objective.loss(objective.selectAll(), parameters.initial());
  }

  Device &device;
  const Program &program;
  const Recording &recording;
  const TrainingSettings &settings;
  Supervisor &supervisor;
  Outset outset;
  Split split;
  Departure departure;
  const ParameterLayout &layout;
  ModelProblem::Schedule schedule;
  Plan plan;
  std::vector<ChannelScale> scales;
  Parameters initial;
  std::shared_ptr<TrainingState> settled = std::make_shared<TrainingState>();
};

} // namespace

void transferStart(StateTransfer &state, const ParameterLayout &layout, Parameters &start) {
  for (const Slot &slot : layout.slots) {
    Array &array = start.try_emplace(slot.name, Array::filled(slot.shape, 0)).first->second;
    state.carry("start/" + slot.name, array.values);
  }
}

Plan planGradients(const Device &device, const Program &program, const Recording &recording,
                   const ParameterLayout &layout, const Parameters &values) {
  const TrainingSettings settings{.optimizer = TrainingSettings::Optimizer::Lbfgs, .batchSize = {}};
  const Split split = splitForValidation(recording, 0, 0);
  return planTraining(device, program, recording, split, makeSchedule(split, settings, 0),
                      vectorBytes(layout, settings), layout, positionsOf(values, layout));
}

void failAtStart(const Recording &recording) {
  fail(Status::Numerical,
       "{}: the loss or its gradient is not finite at the starting values; look for extreme "
       "values in the data and in --init, or compile the model with --precision f64",
       recording.name);
}

Snapshot train(Device &device, const Program &program, const Recording &recording,
               const TrainingSettings &settings, Outset outset, Supervisor &supervisor) {
  if (settings.optimizer == TrainingSettings::Optimizer::Newton && settings.epochs > 0) {
    const std::vector<Segment> trials = wholeTrials(recording);
    Departure departure(device, program, recording, trials, outset);
    return trainByNewton(device, program, recording, departure, settings, std::move(outset),
                         supervisor);
  }
  return Trainer(device, program, recording, settings, std::move(outset), supervisor).run();
}

} // namespace cassmc::runtime
