#include "runtime/fitting/evaluate/Psth.h"

#include "runtime/fitting/evaluate/Explained.h"

#include <cmath>
#include <map>

namespace cassmc::runtime {
namespace {

/// `target` gives a trial's values in a bin, which are NaN where the rates should not count.
template <typename Target>
double compareAverages(std::span<const double> rates, int64_t bins, int64_t channels,
                       std::span<const Segment> segments, std::span<const int64_t> conditions,
                       Target target) {
  std::map<int64_t, std::vector<Segment>> trialsOf;
  for (const Segment &segment : segments)
    if (conditions[segment.trial] >= 0)
      trialsOf[conditions[segment.trial]].push_back(segment);

  std::vector<Explained> explained(channels);
  std::vector<std::pair<RunningMoments, RunningMoments>> averages;
  for (const auto &[condition, trials] : trialsOf)
    for (int64_t bin = 0; bin < bins; ++bin) {
      averages.assign(channels, {});
      for (const Segment &trial : trials) {
        if (bin < trial.first || bin >= trial.end())
          continue;
        const BinValues values = target(trial.trial, bin);
        for (int64_t channel = 0; channel < channels; ++channel)
          if (!std::isnan(values[channel])) {
            averages[channel].first.add(values[channel]);
            averages[channel].second.add(rates[(trial.trial * bins + bin) * channels + channel]);
          }
      }
      for (int64_t channel = 0; channel < channels; ++channel)
        if (const auto &[truth, estimate] = averages[channel]; truth.count > 0)
          explained[channel].add(truth.mean, estimate.mean);
    }
  return meanShare(explained);
}

} // namespace

double psthScore(std::span<const double> rates, const Recording &recording,
                 std::span<const Segment> segments, std::span<const int64_t> conditions) {
  return compareAverages(rates, recording.bins, recording.channels, segments, conditions,
                         [&](int64_t trial, int64_t bin) { return recording.read(trial, bin); });
}

double psthScoreAgainst(const Recording &averages, std::span<const double> rates,
                        std::span<const Segment> segments, std::span<const int64_t> conditions) {
  return compareAverages(
      rates, averages.bins, averages.channels, segments, conditions,
      [&](int64_t trial, int64_t bin) { return averages.read(conditions[trial], bin); });
}

} // namespace cassmc::runtime
