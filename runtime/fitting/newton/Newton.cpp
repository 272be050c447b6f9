// The loop over epochs. Besides its steps it drops spare factors, sums fewer bins and lowers the
// dispersions. Each of those changes what the loss measures, so it is then not compared with the
// last.

#include "runtime/fitting/newton/Newton.h"

#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/engine/calls/Normalizer.h"
#include "runtime/fitting/newton/Coarse.h"
#include "runtime/fitting/newton/Experiment.h"
#include "runtime/fitting/newton/Pruning.h"
#include "runtime/fitting/newton/Weigh.h"
#include "runtime/fitting/optimize/Progress.h"
#include "runtime/fitting/start/Dispersion.h"
#include "runtime/fitting/start/Start.h"

namespace cassmc::runtime {
namespace newton {
namespace {

using Eigen::Index;

Vector vectorOf(std::span<const double> values) {
  return Vector::Map(values.data(), std::ssize(values));
}

/// The share of all bins that lie in each channel's own session.
Vector coverageOf(const Recording &recording, std::span<const Segment> trials) {
  if (recording.sessionChannels.empty())
    return Vector::Ones(recording.channels);
  Vector bins = Vector::Zero(recording.channels);
  for (const Segment &trial : trials)
    bins.segment(recording.channelsOf(trial.trial).first, recording.channelsOf(trial.trial).count)
        .array() += static_cast<double>(trial.bins);
  return bins / static_cast<double>(binsIn(trials));
}

class Trainer {
public:
  Trainer(Device &device, const Program &program, const Recording &recording, Departure &departure,
          const TrainingSettings &settings, Outset from, Supervisor &supervisor)
      : device(device), program(program), recording(recording), departure(departure),
        layout(departure.layout), settings(settings), supervisor(supervisor),
        outset(std::move(from)), trials(wholeTrials(recording)), longest(longestOf(trials)),
        tally(tallyCounts(recording, trials)), means(recording.ofAllChannels(tally.means)),
        counts{recording,
               trials,
               tally,
               program.settings().hasTrend &&
                   (outset.keepsShared ? layout.trendBins > 1 : trials.size() > 1),
               layout,
               departure.assignment()},
        normalizer(device, program, tally, layout), history(outset.resumed.history),
        initial(start()), factors(initial, layout, program.settings()),
        experiment(device, program, counts, departure, initial) {}

  Snapshot run() && {
    note("Using Newton steps.");
    if (outset.resumed.state.empty())
      begin();
    else
      resume();

    Progress progress(history.epochs(), settings.epochs);
    supervisor.beforeEpochs();
    while (!history.ended() && history.epochs() < settings.epochs) {
      if (!takeEpoch())
        continue;
      progress.update(history);
      if (!supervisor.afterEpoch(history.epochs(), [&] { return snapshot(); }))
        break;
    }
    Snapshot trained = supervisor.atEnd([&] { return snapshot(); });
    if (outset.isToBeSaved) {
      if (recording.sessionChannels.empty())
        trained.evidence = weighChannels(factors, *passes);
      trained.checkpoint.loss = lossInEveryBin();
    }
    departure.finish(trained);
    return trained;
  }

private:
  //===-- The start ---------------------------------------------------------------------------===//

  Parameters start() {
    Passes::checkMemory(device, program, counts);
    if (!outset.resumed.state.empty()) {
      Parameters values;
      StateTransfer state =
          StateTransfer::restoring(device, outset.resumed.state, outset.resumed.file);
      transferStart(state, layout, values);
      return values;
    }
    history = {};
    history.seed = outset.seed;
    const SummedCounts coarse(recording, trials, means);
    // An input may change from bin to bin, however slow the factors are.
    const bool sums = !recording.design.hasInputs();
    const Recording &seen = sums ? coarse.recording() : recording;
    const std::span<const Segment> segments = sums ? coarse.segments() : trials;
    Parameters values =
        startingValues({device, program}, outset.known, layout, seen, segments,
                       measureChannels(seen, segments, /*zeroMean=*/false), outset.seed);
    firstSum = sums ? coarse.width() : 1;
    if (const Slot *mean = layout.find(CASSMC_START_MEAN);
        mean && !outset.known.contains(mean->name))
      for (double &value : values.at(mean->name).values)
        value -= std::log(firstSum);
    const int64_t summedAtStart = firstSum;

    floors = ceilings = Vector::Ones(recording.channels);
    if (const Slot *slot = layout.find(CASSMC_START_DISPERSION)) {
      const CountNoise noise({device, program, layout, values, ""});
      if (!noise.allowsSums())
        firstSum = 1;
      const std::vector<double> found = coarse.varianceRatios(noise, outset.copies);
      ceilings = vectorOf(found);
      floors = vectorOf(outset.copies);
      if (!outset.known.contains(slot->name))
        values[slot->name] = matchDispersion(device, program, found, means);
    }
    if (const Slot *slot = layout.find(CASSMC_START_INFORMATION);
        slot && !outset.known.contains(slot->name))
      for (Index i = 0; double &value : values.at(slot->name).values)
        value /= static_cast<double>(summedAtStart) * ceilings[i++];
    departure.prepare(values);
    return values;
  }

  void begin() {
    constexpr double roughly = 3e-3;
    supervisor.atStart([&] { return Snapshot{initial, {history, {}, {}, {}}}; });
    adoptDispersion();
    summary.information = typical * (tally.entries / static_cast<double>(recording.channels));
    if (!outset.keepsShared) {
      orthogonalize(factors, typical, outset.known);
      dropFaintFactors(factors, summary.information,
                       tally.entries / static_cast<double>(recording.channels * firstSum),
                       outset.known);
    }
    experiment.begin(factors);
    factors.keepOnly(narrowedFactors(factors, program));
    open(firstSum);
    summary.square = Matrix::Identity(factors.count(), factors.count());
    experiment.adoptCourses(factors, *passes);
    passes->load(factors);
    const double loss = wholeLoss(passes->settle(roughly).loss);
    if (!std::isfinite(loss))
      failAtStart(recording);
    history.trainingLoss.push_back(loss);
  }

  void open(int64_t summed) {
    passes.reset(); // Two might not fit in memory.
    passes = std::make_unique<Passes>(device, program, counts, summed, factors.count());
    if (counts.hasTrend && factors.trend.cols() == 0)
      factors.trend = factors.trendPull =
          Matrix::Zero(factors.count(), factors.courses * passes->longest());
  }

  //===-- An epoch ----------------------------------------------------------------------------===//

  /// Says whether it was taken. One that raises the loss is undone, and the next is shorter.
  bool takeEpoch() {
    // The steps are of a model that only nears the loss, so it may rise by a little.
    const double slack = 0.2 * static_cast<double>(recording.channels) / tally.entries;
    constexpr double shortest = 1e-3;
    const double nearlyDone = std::max(3e-4, settings.tolerance);
    const Factors before = factors;
    const Summary known = summary;
    passes->keep();

    PriorStep step =
        stepPrior(factors, *passes, summary,
                  experiment.weighInputs(factors, summary.information, passes->bins()), length);
    Named sums = passes->channels(length, step.mixing);
    if (step.addedVariance.size() > 0) {
      const Vector inBins = step.addedVariance * static_cast<double>(passes->binsSummed());
      sums.at("variance") += inBins;
      sums.at("curvature_by_variance") +=
          factors.givenAs(CASSMC_START_INFORMATION).transpose().lazyProduct(inBins.transpose());
    }
    const Named prior = passes->prior();
    stepChannels(factors, sums, prior, typical.cwiseProduct(coverage), length);
    experiment.stepWeights(factors, *passes, prior, length);
    passes->load(factors);
    double loss = wholeLoss(passes->advance(0).loss);
    const double gain = history.trainingLoss.back() - loss;
    if (std::isnan(gain) || gain < -slack) {
      factors = before;
      summary = known;
      passes->rollBack();
      passes->load(factors);
      length /= 2;
      history.converged = length < shortest;
      return false;
    }

    summary.information = sums.at("curvature");
    summary.square = sums.at("square") / std::max(sums.at("exposure")(0), 1e-100);
    std::ranges::copy(fadingFactors(factors, before, typical), std::back_inserter(step.spare));
    if (outset.keepsShared) // Other sessions have a use for them.
      step.spare.clear();
    const bool revised = revise(step.spare, sums, gain < nearlyDone);
    if (revised)
      loss = wholeLoss(passes->settle(nearlyDone).loss);
    if (!std::isfinite(loss))
      fail(Status::Numerical,
           "{}: the loss is not finite in epoch {}; look for extreme counts, or compile the model "
           "with --precision f64",
           recording.name, history.epochs() + 1);

    history.trainingLoss.push_back(loss);
    history.bestEpoch = history.epochs();
    if (revised || !experiment.isSettled() || std::abs(gain) >= length * settings.tolerance)
      lastGainEpoch = history.epochs();
    history.converged = history.epochs() - lastGainEpoch >= settings.patience;
    length = std::min(longestStep(), 1.5 * length);
    return true;
  }

  /// Steps that overshoot by little pass for progress, and could go to and fro for ever. So they
  /// get shorter with each such swing, once the fit has had time to take its shape.
  double longestStep() const {
    constexpr size_t firstEpoch = 12;
    const std::vector<double> &losses = history.trainingLoss;
    int swings = 0;
    for (size_t epoch = firstEpoch; epoch < losses.size(); ++epoch)
      swings += losses[epoch - 1] > std::max(losses[epoch - 2], losses[epoch]);
    return 3.0 / std::max(swings, 3);
  }

  /// For each entry. It also brings the summary's prior up to date.
  double wholeLoss(double ofSites) {
    summary.prior = passes->prior();
    return ranks::fromFirst((ofSites + summary.prior.at("loss")(0) + constant) / tally.entries);
  }

  /// Says whether it changed anything.
  bool revise(std::span<const Index> spare, const Named &sums, bool isSettling) {
    for (Index factor : spare)
      factors.drop(factor);
    const bool dispersed = reviseDispersion(sums);
    const bool regrouped = experiment.revise(factors, *passes, history.epochs());
    // Early on, spare factors may still have short lengthscales.
    const int64_t summed =
        !isSettling ? passes->binsSummed() : safeSum(factors, *passes, typical, recording.binWidth);
    const bool changed = !spare.empty() || dispersed || regrouped || summed < passes->binsSummed();
    if (changed)
      reshape(summed);
    return changed;
  }

  /// The residuals of a fit that has followed bursts look Poisson, so they may only lower a ratio
  /// from where it started.
  bool reviseDispersion(const Named &sums) {
    constexpr double worthwhile = 0.02;
    constexpr int64_t lastEpoch = 20;
    if (!factors.dispersionSlot || factors.dispersionSlot->isFixed || history.epochs() >= lastEpoch)
      return false;
    const Eigen::ArrayXd found = (ratios.array() * (sums.at("slope_squared").array() + 1) /
                                  (sums.at("slope_variance").array() + 1))
                                     .min(ceilings.array())
                                     .max(floors.array());
    if ((found / ratios.array()).log().square().mean() < worthwhile * worthwhile)
      return false;
    factors.dispersion =
        vectorOf(matchDispersion(device, program, {found.data(), means.size()}, means).values);
    adoptDispersion();
    return true;
  }

  void adoptDispersion() {
    Parameters values = initial;
    factors.storeIn(values);
    const BoundModel model(device, program, layout, values, "");
    const CountNoise noise(model);
    ratios = vectorOf(means);
    for (Index i = 0; i < ratios.size(); ++i)
      ratios[i] = noise.ratio(i, means[i]);
    typical = vectorOf(means).cwiseQuotient(ratios);
    const Buffer gradient(device, model.parameters.initial().bytes);
    constant = normalizer.at(model.parameters, model.parameters.initial(), gradient);
  }

  /// Goes on with sums of so many bins, and without factors that were dropped.
  void reshape(int64_t summed) {
    const std::vector<Index> kept = narrowedFactors(factors, program);
    const int64_t earlier = passes->binsSummed();
    if (summed != earlier || std::ssize(kept) < factors.count()) {
      const Passes::SiteArrays sites =
          resampleSites(passes->readSites(false), earlier, summed, kept);
      factors.keepOnly(kept);
      summary.square = Matrix(summary.square(kept, kept));
      if (summed == earlier)
        passes->narrowTo(factors.count());
      else
        open(summed);
      passes->writeSites(sites);
    }
    if (counts.hasTrend && summed != earlier &&
        !(factors.keepsCourses() && experiment.adoptCourses(factors, *passes)))
      resampleTrend(factors, *passes, earlier, longest);
    passes->load(factors);
  }

  //===-- The result --------------------------------------------------------------------------===//

  double lossInEveryBin() {
    constexpr double tolerance = 1e-6;
    reshape(1);
    const auto [loss, gain] = passes->settle(tolerance);
    return wholeLoss(loss - gain);
  }

  Snapshot snapshot() {
    Snapshot taken{initial, {history, {}, {}, {}}};
    if (history.epochs() == 0)
      return taken;
    factors.storeIn(taken.parameters);
    storeTrend(taken.parameters);
    if (!history.ended()) {
      StateTransfer state = StateTransfer::saving(device, taken.checkpoint.state);
      transferStart(state, layout, initial);
      transfer(state);
    }
    return taken;
  }

  void storeTrend(Parameters &values) {
    if (outset.keepsShared)
      return;
    for (const ComponentSlots &slots : factors.components)
      if (slots.trend)
        std::ranges::fill(values.at(slots.trend->name).values, 0);
    if (!counts.hasTrend)
      return;
    const Segment &trial = *std::ranges::max_element(trials, {}, &Segment::bins);
    const std::vector<Matrix> innovations =
        passes->innovations(factors,
                            factors.byCourse(resamplePull(factors.byBin(factors.trendPull),
                                                          passes->binsSummed(), 1, longest)),
                            stepsOf(recording, trial));
    for (Index j = 0, first = 0; j < factors.count(); ++j) {
      const auto [component, column] = factors.origins[j];
      if (component != factors.origins[first].component)
        first = j;
      const Slot &slot = *factors.slotsOf(j).trend;
      const Matrix &own = innovations[component];
      auto stored =
          Matrix::Map(values.at(slot.name).values.data(), own.rows(), slot.size() / own.rows());
      const int64_t rows = longest * factors.courses;
      for (int64_t row = 0; row < rows && factors.isUsed(j); ++row)
        stored.col(row * slot.shape.end()[-2] + column) =
            own.col(row * own.cols() / rows + j - first);
    }
  }

  //===-- Checkpoints -------------------------------------------------------------------------===//

  void resume() {
    StateTransfer state =
        StateTransfer::restoring(device, outset.resumed.state, outset.resumed.file);
    transfer(state);
    state.finish();
    outset.resumed.state.clear();
    adoptDispersion();
    passes->load(factors);
    summary.prior = passes->prior();
  }

  void transfer(StateTransfer &state) {
    int64_t summed = passes ? passes->binsSummed() : 1, width = factors.count();
    state.carry("newton/bins_summed", summed);
    state.carry("newton/width", width);
    std::vector<Index> kept(width);
    for (Index j = 0; j < width; ++j) {
      kept[j] = factors.components.size() > 1 ? j : factors.origins[j].column;
      state.carry("newton/factors", kept[j]);
    }
    if (!passes) {
      factors.keepOnly(kept);
      open(summed);
      floors = ceilings = summary.information = factors.mean;
      summary.square.resize(width, width);
    }

    auto carry = [&](const std::string &name, auto &array) {
      state.carry("newton/" + name, std::span(array.data(), array.size()));
    };
    factors.transfer(state);
    experiment.transfer(state, factors);
    carry("floors", floors);
    carry("ceilings", ceilings);
    carry("information", summary.information);
    carry("factor_square", summary.square);
    state.carry("newton/length", length);
    state.carry("newton/last_gain_epoch", lastGainEpoch);
    Passes::SiteArrays sites = passes->readSites(/*withChanges=*/true);
    for (auto &[name, runs] : sites)
      for (Matrix &run : runs)
        carry("sites/" + name, run);
    if (state.restores())
      passes->writeSites(sites);
  }

  Device &device;
  const Program &program;
  const Recording &recording;
  Departure &departure;
  const ParameterLayout &layout;
  const TrainingSettings &settings;
  Supervisor &supervisor;
  Outset outset;

  std::vector<Segment> trials;
  int64_t longest;
  Tally tally;
  std::vector<double> means; ///< Each channel's mean count.
  Passes::Counts counts;
  Normalizer normalizer;

  History history;
  int64_t firstSum = 1;
  Vector floors, ceilings, ratios; ///< Of each channel's variance to its mean.
  Vector typical;                  ///< What one bin tells of each channel's log rate.
  double constant = 0;             ///< The normalizer's value.
  Parameters initial;
  Factors factors;
  Experiment experiment;
  Vector coverage = coverageOf(recording, trials);
  std::unique_ptr<Passes> passes;
  Summary summary;
  double length = 1; ///< The share of its steps that an epoch takes.
  int64_t lastGainEpoch = 0;
};

} // namespace
} // namespace newton

Snapshot trainByNewton(Device &device, const Program &program, const Recording &recording,
                       Departure &departure, const TrainingSettings &settings, Outset outset,
                       Supervisor &supervisor) {
  return newton::Trainer(device, program, recording, departure, settings, std::move(outset),
                         supervisor)
      .run();
}

} // namespace cassmc::runtime
