#include "runtime/fitting/start/ChannelScales.h"

#include "runtime/base/Statistics.h"
#include "runtime/base/Values.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {
namespace {

double medianOr(std::vector<double> values, double fallback) {
  if (values.empty())
    return fallback;
  auto middle = values.begin() + std::ssize(values) / 2;
  std::ranges::nth_element(values, middle);
  return *middle;
}

/// From half the mean squared change between neighbouring bins, on a sample of them.
void measureRoughness(const Recording &recording, std::span<const Segment> segments,
                      std::span<ChannelScale> scales) {
  constexpr int64_t mostPairs = 2000;
  int64_t rows = 0;
  for (const Segment &segment : segments)
    rows += segment.bins;
  std::vector<double> squares(recording.held().count), pairs(squares.size());
  for (const Segment &segment : segments)
    for (int64_t bin = segment.first + 1; bin < segment.end(); bin += rows / mostPairs + 1) {
      const BinValues early = recording.read(segment.trial, bin - 1),
                      late = recording.read(segment.trial, bin);
      for (size_t channel = 0; channel < late.size(); ++channel)
        if (const double change = late[channel] - early[channel]; !std::isnan(change)) {
          squares[channel] += change * change;
          ++pairs[channel];
        }
    }
  squares = recording.ofAllChannels(std::move(squares));
  pairs = recording.ofAllChannels(std::move(pairs));
  for (size_t channel = 0; channel < scales.size(); ++channel)
    if (ChannelScale &scale = scales[channel]; scale.varies && squares[channel] > 0)
      scale.roughness = std::min(1.0, squares[channel] / pairs[channel] /
                                          (2 * scale.deviation * scale.deviation));
}

} // namespace

std::vector<ChannelScale> measureChannels(const Recording &recording,
                                          std::span<const Segment> training, bool zeroMean) {
  std::vector<Moments> moments = channelMoments(recording, training), overall;
  std::vector<ChannelScale> scales(recording.channels);
  std::vector<double> means, deviations;
  for (int64_t channel = 0; channel < recording.channels; ++channel) {
    Moments &own = moments[channel];
    bool varies = own.variance > 0;
    if (!varies) { // It may still vary in the validation data, whose loss it must not ruin.
      if (overall.empty())
        overall = channelMoments(recording, wholeTrials(recording));
      own = overall[channel];
    }
    double deviation = std::sqrt(own.variance + (zeroMean ? own.mean * own.mean : 0));
    scales[channel] = {zeroMean ? 0 : own.mean, deviation, varies};
    if (own.count > 0)
      means.push_back(scales[channel].mean);
    if (deviation > 0)
      deviations.push_back(deviation);
  }

  constexpr double constantChannelShare = 0.1;
  const double typicalMean = medianOr(means, 0);
  const double typical = medianOr(deviations, typicalMean != 0 ? std::abs(typicalMean) : 1);
  for (int64_t channel = 0; channel < recording.channels; ++channel) {
    if (moments[channel].count == 0)
      scales[channel] = {typicalMean, typical, false};
    else if (scales[channel].deviation == 0)
      scales[channel].deviation = constantChannelShare * typical;
  }
  for (int64_t channel = 0; channel < recording.channels; ++channel)
    scales[channel].entries = static_cast<double>(moments[channel].count);
  measureRoughness(recording, training, scales);
  return scales;
}

std::vector<ChannelScale> onLogScale(std::vector<ChannelScale> scales) {
  for (ChannelScale &scale : scales) {
    // Half a count keeps a silent channel finite.
    const double rate = scale.mean + 0.5 / std::max(scale.entries, 1.0);
    scale.deviation = (scale.varies ? scale.deviation : std::sqrt(rate)) / rate;
    scale.mean = std::log(rate);
  }
  return scales;
}

double totalCount(const ChannelScale &logScale) {
  return std::max(logScale.entries * std::exp(logScale.mean), 0.5);
}

Recording sampleChannels(const Recording &recording, std::span<const ChannelScale> scales,
                         int64_t count) {
  constexpr int64_t mostEntries = 1 << 23;
  count = std::clamp<int64_t>(mostEntries / (recording.trials * recording.bins), 1, count);
  const int64_t stride = std::ranges::count_if(scales, &ChannelScale::varies) / count + 1;
  std::vector<int64_t> channels;
  for (int64_t channel = 0, varying = 0; channel < std::ssize(scales); ++channel)
    if (scales[channel].varies && varying++ % stride == 0)
      channels.push_back(channel);
  Recording sample = selectChannels(recording, channels);
  for (size_t index = 0; index < sample.values.size(); ++index) {
    const ChannelScale &scale = scales[channels[index % channels.size()]];
    sample.values[index] = (sample.values[index] - scale.mean) / scale.deviation;
  }
  return sample;
}

} // namespace cassmc::runtime
