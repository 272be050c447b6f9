#include "runtime/fitting/start/Start.h"

#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/fitting/inputs/StartWeights.h"
#include "runtime/fitting/start/Starter.h"
#include "runtime/fitting/start/StateScales.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

/// Each channel's mean, less what the explicit components already supply.
Array unexplainedMeans(const Starter &start, const Slot &slot) {
  Array means = start.forChannels(slot, [&](int64_t i) { return start.units[i].mean; });
  for (const Slot &observation : start.layout.slots) {
    if (observation.scale != CASSMC_SCALE_READOUT)
      continue;
    const std::vector<double> &rows = start.values.at(observation.name).values;
    const std::vector<double> state =
        meanState(start.values, observation.owner, start.survey.longestTrial());
    for (size_t i = 0; i < rows.size(); ++i)
      means.values[i / state.size()] -= rows[i] * state[i % state.size()];
  }
  return means;
}

/// What the model file fixes or bounds holds for the values of --init too.
void overruleEarlierFit(Starter &start) {
  for (const Slot &slot : start.layout.slots) {
    const auto found = start.values.find(slot.name);
    if (found == start.values.end() || !slot.isConstrained())
      continue;
    Array allowed = respectingKnowledge(found->second, slot);
    if (allowed != found->second)
      note("{} does not start as in --init, since the model file fixes or bounds it.", slot.name);
    found->second = std::move(allowed);
  }
}

void startDrifts(Starter &start) {
  const double halfATrial =
      static_cast<double>(start.survey.longestTrial()) * start.survey.binWidth() / 2;
  for (const ComponentSettings &component : start.settings.components)
    if (start.layout.isDrift(component.name))
      start.settle(component.name, CASSMC_START_TIMESCALE,
                   [&](const Slot &slot) { return Array::filled(slot.shape, halfATrial); });
}

/// From a state that wanders, steps in a transition are tiny, and training stalls far from dynamics
/// that forget. So if the data forget, a learned transition starts by forgetting as fast.
void dampTransitions(Starter &start) {
  const auto bins = static_cast<double>(start.survey.longestTrial());
  auto wanders = [&](const StateScale &state) {
    return state.spread > state.step * std::sqrt(bins / 4);
  };
  for (const Slot &slot : start.layout.slots) {
    if (slot.scale != CASSMC_SCALE_TRANSITION || slot.isFixed || slot.isConstrained())
      continue;
    std::vector<double> &entries = start.values.at(slot.name).values;
    if (!std::ranges::equal(entries, slot.stated) || start.survey.timescale() > bins / 16 ||
        std::ranges::none_of(measureStates(start.values, slot.owner, start.survey.longestTrial()),
                             wanders))
      continue;
    const double kept = std::exp2(-1 / start.survey.timescale());
    note("{} starts at {:.3g} times its value, as the data forget that fast.", slot.name, kept);
    for (double &entry : entries)
      entry *= kept;
  }
}

/// Beyond this ratio to the noise, rounding leaves nothing of the first bins' covariances. A start
/// that is still far wider than the data says the same.
void temperVagueStarts(Starter &start) {
  constexpr double hopeless = 1e13, ample = 1e6;
  const Slot *noise = start.layout.find(CASSMC_START_NOISE);
  for (const Slot &slot : start.layout.slots) {
    if (slot.scale != CASSMC_SCALE_INITIAL_COVARIANCE)
      continue;
    const double widest = shownVariance(start.values, slot.owner, slot.name);
    const double least = std::ranges::min(start.values.at(noise->name).values);
    double enough = ample * least;
    for (const ChannelScale &unit : start.units)
      enough = std::max(enough, 100 * std::pow(std::hypot(unit.mean, unit.deviation), 2));
    if (widest < hopeless * least || widest < enough)
      continue;
    warn("{} is too large to compute with in the units of these data, so the fit has {:.1e} times "
         "it, which is still vague; write initial_covariance = \"diffuse\"",
         slot.name, enough / widest);
    for (double &entry : start.values.at(slot.name).values)
      entry *= enough / widest;
  }
}

void startObservations(Starter &start) {
  start.settle("observations", CASSMC_START_MEAN,
               [&](const Slot &slot) { return unexplainedMeans(start, slot); });
  // An explicit state may wander so far that the variance says nothing about the noise.
  const bool wanders = start.settings.has(ComponentSettings::Kind::Explicit);
  start.settle("observations", CASSMC_START_NOISE, [&](const Slot &slot) {
    return start.forChannels(slot, [&](int64_t i) {
      const double most = wanders ? start.survey.scale(i).roughness / 2 : 1;
      return start.variance(i) * std::min(start.survey.shares(i).noise, most);
    });
  });
}

} // namespace

std::vector<ChannelScale> signalScales(const Settings &settings,
                                       std::span<const ChannelScale> scales) {
  std::vector<ChannelScale> copy(scales.begin(), scales.end());
  return settings.logRates ? onLogScale(std::move(copy)) : copy;
}

Parameters startingValues(Surveyor where, const Parameters &known, const ParameterLayout &layout,
                          const Recording &recording, std::span<const Segment> training,
                          std::span<const ChannelScale> scales, uint64_t seed) {
  Random random(seed, Random::Stream::Start);
  const Settings &settings = where.program.settings();
  Parameters values = known;
  std::optional<WeightStart> weights;
  std::optional<Recording> undriven;
  std::vector<ChannelScale> scalesOfRest(scales.begin(), scales.end());
  if (recording.design.hasInputs() && recording.sessionChannels.empty()) {
    undriven = weights.emplace(settings, layout, recording, training, scales).startChannels(values);
    scalesOfRest = measureChannels(undriven ? *undriven : recording, training,
                                   settings.zeroMean && !settings.logRates);
  }
  Survey survey(where, layout, undriven ? *undriven : recording, training, scalesOfRest, random);
  const std::vector<ChannelScale> units = signalScales(settings, scalesOfRest);
  Starter start{std::move(values), layout, settings, units, survey, random};
  overruleEarlierFit(start);
  startDrifts(start);
  dampTransitions(start);
  startFields(start);
  startLoadings(start);
  for (const ComponentSettings &component : settings.components)
    for (cassmc_start_rule rule : {CASSMC_START_ONE, CASSMC_START_EVEN_ODDS})
      start.settle(component.name, rule,
                   [](const Slot &slot) { return Array::filled(slot.shape, 1); });
  startObservations(start);
  start.settle("observations", CASSMC_START_INFORMATION, [&](const Slot &slot) {
    const auto bins = static_cast<double>(binsIn(training));
    return start.forChannels(slot, [&](int64_t i) {
      return scales[i].entries / bins * (settings.logRates ? scales[i].mean : 1);
    });
  });
  temperVagueStarts(start);
  startActions(start, seed);
  if (settings.logRates)
    startCounts(start, known);
  confineToAreas(start);
  if (weights)
    weights->finish(start.values, known);
  for (const Slot &slot : layout.slots) {
    if (!start.values.contains(slot.name))
      fail(Status::Bug, "the rule by which {} starts does not apply to its owner", slot.name);
    Array &array = start.values.at(slot.name);
    if (!known.contains(slot.name))
      array = withStatedValues(std::move(array), slot); // Some rules adjust what others chose.
  }
  return std::move(start.values);
}

} // namespace cassmc::runtime
