// What the parts of `startingValues` share.
#pragma once

#include "runtime/engine/program/Knowledge.h"
#include "runtime/fitting/start/Survey.h"

namespace cassmc::runtime {

struct Starter {
  Parameters values;
  const ParameterLayout &layout;
  const Settings &settings;
  /// On the scale of the signal, where the survey's are on that of the data.
  std::span<const ChannelScale> units;
  Survey &survey;
  Random &random;

  /// Applies a rule: each of the owner's parameters that starts by it gets `choose(slot)`, unless
  /// it is known. Later choices build on it, so a start that is partly known stays consistent.
  /// Gives the value of the first such parameter, or null if there is none.
  template <typename Function>
  const Array *settle(const std::string &owner, cassmc_start_rule rule, Function choose) {
    for (const Slot &slot : layout.slots)
      if (slot.owner == owner && slot.start == rule && !values.contains(slot.name))
        values.emplace(slot.name, withStatedValues(choose(slot), slot));
    const Slot *first = layout.find(owner, rule);
    return first ? &values.at(first->name) : nullptr;
  }

  /// A value that the channels share is the mean of their own.
  template <typename Function>
  Array forChannels(const Slot &slot, Function value) const {
    Array array = Array::filled(slot.shape, 0);
    for (int64_t channel = 0; channel < layout.channels; ++channel) {
      if (slot.perChannel())
        array.values[channel] = value(channel);
      else
        array.values[0] += value(channel) / static_cast<double>(layout.channels);
    }
    return array;
  }

  double deviation(int64_t channel) const { return units[channel].deviation; }
  double variance(int64_t channel) const { return deviation(channel) * deviation(channel); }

  /// The data's time scale in bins, for one of several processes. They get from twice to half of
  /// it, since processes that start alike would never part.
  double staggeredTimescale(int64_t index, int64_t count) const {
    const double place =
        count > 1 ? static_cast<double>(index) / static_cast<double>(count - 1) : 0.5;
    return survey.timescale() * std::exp2(1 - 2 * place);
  }
};

/// The period in bins of a cosine that halves after `timescale` bins.
inline double periodFromTimescale(double timescale) { return 6 * timescale; }

/// How far a period in bins lies from those that the model file allows an entry, in logs.
inline double distanceFromAllowed(const Starter &start, const Slot &periods, int64_t entry,
                                  double period) {
  const cassmc_knowledge &known = periods.knownOf(entry);
  const double time = period * start.survey.binWidth();
  return std::abs(std::log(time / std::clamp(time, known.least, known.most)));
}

/// The periods and lengthscales of a component that has no latents of the data's to take them from.
void startTimes(Starter &start, int64_t component);
void startFields(Starter &start);
/// Factors, and the learned `observation` of explicit components.
void startLoadings(Starter &start);
/// Takes from the `latents` as many as there are `columns`, which lie in a component's areas alone
/// as far as any mixtures of them do. The others are mixed too, and stay uncorrelated.
std::vector<Latent> takeConfinedLatents(std::vector<Latent> &latents, std::span<const double> reach,
                                        int64_t columns);
/// Sets to 0 what joins a component to channels outside its areas.
void confineToAreas(Starter &start);
/// Comes after the fields.
void startActions(Starter &start, uint64_t seed);

/// Comes last, for counts. It tempers the values that are not among `known`, which were chosen as
/// if the log rate were observed, and adds those that only a model of counts has.
void startCounts(Starter &start, const Parameters &known);

} // namespace cassmc::runtime
