#include "runtime/fitting/optimize/Limits.h"

#include "runtime/base/Log.h"
#include "runtime/base/Text.h"
#include "runtime/engine/program/Knowledge.h"
#include "runtime/fitting/start/StateScales.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace cassmc::runtime {

Limits::Limits(const ParameterLayout &layout, const Coordinates &coordinates)
    : layout(layout), noise(layout.find(CASSMC_START_NOISE)) {
  if (noise)
    floors.assign(&coordinates.origin[noise->offset],
                  &coordinates.origin[noise->offset] + noise->size());
}

/// No prediction is sharper than the noise. The margin is for correlations within blocks of it.
double Limits::leastLoss() const {
  constexpr double margin = 15;
  return noise ? std::log(2 * std::numbers::pi * std::ranges::min(floors)) / 2 - margin : -HUGE_VAL;
}

void Limits::warnOfReached(const Parameters &values, const Recording &recording,
                           std::span<const ChannelScale> scales) const {
  if (noise && !noise->isFixed)
    checkNoise(values, scales);
  for (const Slot &slot : layout.slots)
    if (slot.start == CASSMC_START_PERIOD || slot.start == CASSMC_START_TIMESCALE)
      checkTime(slot, values, recording);
    else if (noise && slot.scale == CASSMC_SCALE_INITIAL_COVARIANCE)
      checkVagueStart(slot, values);
}

/// It comes ever closer to its floor, so training ends somewhat above.
void Limits::checkNoise(const Parameters &values, std::span<const ChannelScale> scales) const {
  constexpr double nearness = 1.5;
  std::vector<int64_t> reached;
  for (int64_t at = 0; at < noise->size(); ++at)
    if (values.at(noise->name).values[at] < nearness * floors[at] && scales[at].varies &&
        noise->moves(at) && std::isinf(noise->knownOf(at).least))
      reached.push_back(at);
  if (!reached.empty())
    warn(
        "{} ends at its floor{}, which is at most 1e-4 of the variance, so the bands there are "
        "too wide; if the data are that clean, write noise = {{ min = ... }} with a lower variance",
        noise->name, noise->perChannel() ? " in " + describeChannels(reached) : "");
}

void Limits::checkTime(const Slot &slot, const Parameters &values,
                       const Recording &recording) const {
  const bool isPeriod = slot.start == CASSMC_START_PERIOD;
  // Uneven steps can show a faster rhythm, and a learned lengthscale may well turn into noise.
  if (!recording.times.empty() || (!isPeriod && slot.stated.empty()))
    return;
  const double bins =
      std::ranges::min(isPeriod ? values.at(slot.name).values : slot.stated) / recording.binWidth;
  if (bins < (isPeriod ? 2 : 0.2))
    warn("{} is {:.2g} bins, and the bins of {} are too wide to show that; if it is in seconds, "
         "give --bin-width",
         slot.name, bins, recording.name);
}

/// A variance is a difference of two that are as large as the start's.
void Limits::checkVagueStart(const Slot &slot, const Parameters &values) const {
  constexpr double mostRatio = 1e9;
  const double ratio = shownVariance(values, slot.owner, slot.name) /
                       std::ranges::min(values.at(noise->name).values);
  if (ratio > mostRatio)
    warn("{} is {:.0e} times the noise, and rounding may spoil the fit and its first bins; write "
         "initial_covariance = \"diffuse\"",
         slot.name, ratio);
  // Such a number was meant to say nothing.
  constexpr double large = 1e4, leastRatio = 100;
  if (ratio > 0 && ratio < leastRatio && std::ranges::max(values.at(slot.name).values) >= large)
    warn("{} is only {:.1g} times the noise, so it holds the first bins near initial_mean; to "
         "leave the start open, write initial_covariance = \"diffuse\"",
         slot.name, ratio);
}

void warnOfBounds(const Parameters &values, const ParameterLayout &layout) {
  for (const Slot &slot : layout.slots) {
    std::map<double, std::vector<int64_t>> reached;
    for (int64_t entry = 0, count = slot.isConstrained() ? slot.size() : 0; entry < count; ++entry)
      if (const std::optional<double> bound = boundReached(values, slot, entry))
        reached[*bound].push_back(entry);
    for (const auto &[bound, entries] : reached)
      warn("{} ends at its bound of {:g}, so the data may prefer a value beyond; widen the bound, "
           "or fix it there",
           nameOfEntries(slot, entries), bound);
  }
}

} // namespace cassmc::runtime
