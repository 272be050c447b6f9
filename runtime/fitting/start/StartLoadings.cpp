#include "runtime/fitting/start/Starter.h"
#include "runtime/fitting/start/StateScales.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

/// One column of a component's loadings.
struct LoadingColumn {
  const Slot *loadings;
  int64_t index;
};

void scale(Latent &latent, double share) {
  for (double &loading : latent.loadings)
    loading *= std::sqrt(share);
}

/// Rhythms and a drift may have one pattern across the channels, as they must in a single channel.
/// So for each column with a period, the most evident rhythm that it allows becomes a latent of its
/// own.
void splitOffRhythms(const Starter &start, std::vector<Latent> &latents,
                     std::span<const LoadingColumn> columns) {
  constexpr double mostOfIt = 0.5, leastShare = 0.01;
  std::vector<Latent> rhythmic;
  for (const LoadingColumn &column : columns) {
    const Slot *periods = start.layout.find(column.loadings->owner, CASSMC_START_PERIOD);
    if (!periods || latents.empty())
      continue;
    auto firstAllowed = [&](const Latent &latent) {
      return std::ranges::find_if(latent.rhythms, [&](const Rhythm &rhythm) {
        return distanceFromAllowed(start, *periods, column.index, rhythm.period) == 0;
      });
    };
    const auto source = std::ranges::max_element(latents, {}, [&](const Latent &latent) {
      const auto first = firstAllowed(latent);
      return first == latent.rhythms.end() ? 0 : first->evidence;
    });
    if (firstAllowed(*source) == source->rhythms.end())
      continue;
    const Rhythm rhythm = *firstAllowed(*source);
    Latent &part = rhythmic.emplace_back(Latent{source->loadings, source->timescale, {rhythm}});
    source->rhythms.erase(firstAllowed(*source));
    const double left = std::max(1 - rhythm.strength, leastShare);
    scale(part, std::clamp(rhythm.strength, leastShare * leastShare, 1.0));
    scale(*source, left);
    for (Rhythm &other : source->rhythms)
      other.strength /= left;
    if (rhythm.strength > mostOfIt) // The columns without a preference take the first ones.
      std::rotate(source, source + 1, latents.end());
  }
  latents.insert(latents.end(), rhythmic.begin(), rhythmic.end());
}

/// The data's latents, and made-up ones for the columns beyond them.
std::vector<Latent> latentsFor(Starter &start, std::span<const LoadingColumn> columns) {
  std::vector<Latent> latents = start.survey.latents();
  splitOffRhythms(start, latents, columns);
  const int64_t count = std::max(std::ssize(columns), std::ssize(latents));
  for (Latent &latent : latents)
    for (double &loading : latent.loadings)
      loading /= std::sqrt(start.survey.correlatedParts());

  // Loadings of zero are a saddle, which no gradient leaves.
  const double faintness = latents.empty() ? 1 : 0.01;
  while (std::ssize(latents) < count) {
    Latent &latent = latents.emplace_back(Latent{{}, start.survey.timescale(), {}});
    for (int64_t channel = 0; channel < start.layout.channels; ++channel)
      latent.loadings.push_back(start.random.normal() *
                                std::sqrt(faintness * start.survey.shares(channel).correlated /
                                          static_cast<double>(count)));
  }
  // A weak latent's own time scale is mostly noise, so it is met halfway.
  for (int64_t index = 0; index < count; ++index)
    latents[index].timescale =
        std::sqrt(latents[index].timescale * start.staggeredTimescale(index, count));
  return latents;
}

double periodOf(const Latent &latent) {
  return latent.rhythms.empty() ? periodFromTimescale(latent.timescale)
                                : latent.rhythms.front().period;
}

/// In bins, if the column's period or lengthscale is known.
std::optional<double> knownTime(const Starter &start, const LoadingColumn &column,
                                cassmc_start_rule rule) {
  const Slot *slot = start.layout.find(column.loadings->owner, rule);
  if (!slot)
    return std::nullopt;
  const double time = start.values.contains(slot->name)
                          ? start.values.at(slot->name).values[column.index]
                          : slot->knownOf(column.index).value;
  return std::isnan(time) ? std::nullopt : std::optional(time / start.survey.binWidth());
}

/// The lower, the better a latent suits a column. Nothing if any latent will do.
std::optional<double> mismatch(const Starter &start, const LoadingColumn &column,
                               const Latent &latent) {
  if (start.layout.isDrift(column.loadings->owner))
    return 0; // The survey puts its latents first.
  if (const auto period = knownTime(start, column, CASSMC_START_PERIOD))
    return std::abs(std::log(periodOf(latent) / *period));
  if (const Slot *periods = start.layout.find(column.loadings->owner, CASSMC_START_PERIOD)) {
    const double distance = distanceFromAllowed(start, *periods, column.index, periodOf(latent));
    return distance > 0 || latent.rhythms.empty() ? distance : -latent.rhythms.front().evidence;
  }
  if (const auto lengthscale = knownTime(start, column, CASSMC_START_TIMESCALE))
    return std::abs(std::log(latent.timescale / *lengthscale));
  return std::nullopt;
}

/// The latents of each component, by its name. Those with the fewest channels choose first, and
/// then the columns that have a preference.
std::map<std::string, std::vector<Latent>> dealLatents(Starter &start,
                                                       std::span<const LoadingColumn> columns) {
  std::vector<Latent> left = latentsFor(start, columns);
  std::map<std::string, std::vector<Latent>> dealt;
  std::multimap<int64_t, const ComponentSettings *> confined;
  for (const ComponentSettings &component : start.settings.components)
    if (!component.areas.empty() && learnedLoadings(component, start.layout))
      confined.emplace(std::ranges::count(reachOf(component, start.values, start.layout), 1),
                       &component);
  for (const auto &[channels, component] : confined)
    dealt[component->name] =
        takeConfinedLatents(left, reachOf(*component, start.values, start.layout),
                            learnedLoadings(*component, start.layout)->shape[1]);
  const std::map<std::string, std::vector<Latent>> served = dealt;
  for (const bool choosy : {true, false})
    for (const LoadingColumn &column : columns) {
      auto cost = [&](const Latent &latent) { return mismatch(start, column, latent); };
      if (left.empty() || served.contains(column.loadings->owner) ||
          cost(left.front()).has_value() != choosy)
        continue;
      auto best = std::ranges::min_element(left, {}, cost);
      std::vector<Latent> &own = dealt[column.loadings->owner];
      own.resize(column.loadings->shape[1]);
      own[column.index] = std::move(*best);
      left.erase(best);
    }
  return dealt;
}

/// A factor has variance 1, but an explicit state has the spread that its matrices give it.
Array loadingsFrom(const Starter &start, const Slot &slot, const std::vector<Latent> &latents) {
  std::vector<double> spreads(latents.size(), 1);
  if (slot.scale == CASSMC_SCALE_READOUT)
    std::ranges::transform(measureStates(start.values, slot.owner, start.survey.longestTrial()),
                           spreads.begin(), &StateScale::spread);
  Array loadings{slot.shape, {}};
  for (int64_t channel = 0; channel < start.layout.channels; ++channel)
    for (size_t column = 0; column < latents.size(); ++column)
      loadings.values.push_back(latents[column].loadings[channel] * start.deviation(channel) /
                                spreads[column]);
  return loadings;
}

/// A component's factors together are expected to hold an eighth of a channel's variance. Bleaching
/// may be most of that, and would leave the other factors free to take what is a channel's own.
void startLoadingPriors(Starter &start, std::span<const Slot *const> slots) {
  auto withoutDrift = [&](int64_t channel) {
    double variance = start.variance(channel);
    for (const Slot *slot : slots)
      for (int64_t column = 0; start.layout.isDrift(slot->owner) && column < slot->shape[1];
           ++column)
        variance -=
            std::pow(start.values.at(slot->name).values[channel * slot->shape[1] + column], 2);
    return std::max(variance, start.variance(channel) *
                                  std::clamp(start.survey.scale(channel).roughness, 1e-4, 1.0));
  };
  for (const Slot *loadings : slots)
    start.settle(loadings->owner, CASSMC_START_LOADING_PRIOR, [&](const Slot &slot) {
      const bool drifts = start.layout.isDrift(slot.owner);
      return start.forChannels(slot, [&](int64_t i) {
        return 8 * static_cast<double>(loadings->shape[1]) /
               (drifts ? start.variance(i) : withoutDrift(i));
      });
    });
}

} // namespace

void startLoadings(Starter &start) {
  std::vector<const Slot *> slots;
  std::vector<LoadingColumn> columns;
  for (const ComponentSettings &component : start.settings.components)
    if (const Slot *slot = learnedLoadings(component, start.layout)) {
      slots.push_back(slot);
      for (int64_t index = 0; index < slot->shape[1]; ++index)
        columns.push_back({slot, index});
    }

  // A period that has bounds chooses before one that any rhythm would suit.
  std::ranges::sort(columns, {}, [&](const LoadingColumn &column) {
    const Slot *periods = start.layout.find(column.loadings->owner, CASSMC_START_PERIOD);
    const bool isBounded = periods && (periods->knownOf(column.index).least > 0 ||
                                       std::isfinite(periods->knownOf(column.index).most));
    return std::tuple(!isBounded, column.loadings->offset, column.index);
  });

  std::map<std::string, std::vector<Latent>> dealt;
  auto latentsOf = [&](const Slot &slot) -> const std::vector<Latent> & {
    if (dealt.empty())
      dealt = dealLatents(start, columns);
    return dealt.at(slot.owner);
  };
  auto times = [&](const Slot &slot, auto binsOf) {
    Array array{slot.shape, {}};
    for (const Latent &latent : latentsOf(slot))
      array.values.push_back(std::invoke(binsOf, latent) * start.survey.binWidth());
    return array;
  };
  for (const Slot *loadings : slots) {
    const std::string owner = loadings->owner;
    start.settle(owner, loadings->start,
                 [&](const Slot &slot) { return loadingsFrom(start, slot, latentsOf(slot)); });
    const Array *periods = start.settle(owner, CASSMC_START_PERIOD,
                                        [&](const Slot &slot) { return times(slot, periodOf); });
    start.settle(owner, CASSMC_START_TIMESCALE, [&](const Slot &slot) {
      return periods ? *periods : times(slot, &Latent::timescale);
    });
  }
  for (int64_t index = 0; const ComponentSettings &component : start.settings.components) {
    if (component.kind == ComponentSettings::Kind::Factors &&
        !learnedLoadings(component, start.layout)) {
      startTimes(start, index);
      slots.push_back(&start.layout.at(component.name, CASSMC_START_LOADINGS));
    }
    ++index;
  }
  startLoadingPriors(start, slots);
}

} // namespace cassmc::runtime
