#include "runtime/app/report/Drawn.h"

#include "runtime/app/report/Sections.h"
#include "runtime/base/Text.h"
#include "runtime/fitting/predict/Latents.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

constexpr size_t longestId = 60;

Html numberAndId(std::string_view noun, int64_t number, const std::vector<std::string> &ids,
                 int64_t index) {
  return ids.empty() || ids[index].empty() || ids[index] == std::to_string(number)
             ? Html::of("{} {}", noun, number)
             : Html::of("{} {} (<bdi>{}</bdi>)", noun, number, shortened(ids[index], longestId));
}

std::vector<int64_t> rankChannels(const std::optional<HeldOutScores> &scores) {
  std::vector<int64_t> ranked;
  if (!scores)
    return ranked;
  for (int64_t channel = 0; channel < std::ssize(scores->explained); ++channel)
    if (!std::isnan(scores->explained[channel]))
      ranked.push_back(channel);
  std::ranges::sort(
      ranked, {}, [&](int64_t channel) { return std::pair(-scores->explained[channel], channel); });
  return ranked;
}

/// From the best predicted to the worst, so that the choice flatters nothing.
std::vector<int64_t> channelsToShow(const Assessment &assessed, std::vector<int64_t> ranked) {
  constexpr int64_t byDefault = 5;
  const ReportRequest &request = assessed.request;
  if (!request.shownChannels.empty())
    return request.shownChannels;
  if (ranked.empty())
    ranked = channelsToScore(request.inputs);
  std::vector<int64_t> shown = evenlySpread(std::ssize(ranked), byDefault);
  for (int64_t &channel : shown)
    channel = ranked[channel];
  return shown;
}

std::vector<DrawnGroup> groupTrials(const Assessment &assessed) {
  constexpr size_t mostGroups = 8;
  if (assessed.segments.size() < 2)
    return {};
  const std::vector<std::string> &names = assessed.request.targets.conditionNames;
  std::map<int64_t, std::vector<Segment>> trialsOf;
  for (const Segment &trial : assessed.segments)
    trialsOf[names.empty() ? 0 : assessed.conditions[trial.trial]].push_back(trial);
  std::vector<std::pair<int64_t, std::vector<Segment>>> commonest(trialsOf.begin(), trialsOf.end());
  std::ranges::sort(commonest, {},
                    [](const auto &one) { return std::pair(-std::ssize(one.second), one.first); });
  commonest.resize(std::min(commonest.size(), mostGroups));
  // Numbers then come in their order.
  if (!names.empty())
    std::ranges::sort(commonest, {}, [&](const auto &one) {
      return std::pair(names[one.first].size(), names[one.first]);
    });

  std::vector<DrawnGroup> groups;
  groups.reserve(commonest.size());
  for (auto &[condition, trials] : commonest) {
    std::ranges::sort(trials, std::greater(), &Segment::bins);
    const std::string count = counted(std::ssize(trials), "trial");
    groups.push_back({names.empty() ? Html::of("All {}", count)
                                    : Html::of("<bdi>{}</bdi> ({})",
                                               shortened(names[condition], longestId), count),
                      trials, DrawnTrial(assessed, trials[(trials.size() - 1) / 2]).times});
  }
  return groups;
}

} // namespace

DrawnTrial::DrawnTrial(const Assessment &assessed, const Segment &segment)
    : trial(segment.trial), bins(std::min(segment.bins, mostBinsInAPanel)),
      name(numberAndId("Trial", assessed.excerpt.trials[trial], assessed.raw.trialIds, trial)) {
  for (int64_t bin = 0; bin < bins; ++bin)
    times.push_back(assessed.raw.elapsed(trial, 0, bin));
  if (bins < segment.bins)
    name += Html::of(", its first {} bins", bins);
}

std::vector<double> DrawnGroup::average(const std::function<double(int64_t, int64_t)> &value,
                                        int64_t width) const {
  std::vector<double> sums((times.size() + width - 1) / width), counts(sums.size());
  for (const Segment &trial : trials)
    for (int64_t bin = 0; bin < std::min(trial.bins, std::ssize(times)); ++bin)
      if (const double own = value(trial.trial, bin); !std::isnan(own)) {
        sums[bin / width] += own;
        ++counts[bin / width];
      }
  std::ranges::transform(sums, counts, sums.begin(), std::divides());
  return sums;
}

LeadingLatents::LeadingLatents(const Assessment &assessed) : paths(assessed.raw.trials) {
  constexpr int64_t wanted = 3;
  Latents latents(assessed.model, assessed.raw, assessed.segments, 0);
  for (const Segment &segment : assessed.segments)
    latents.add(assessed.estimates.of(assessed.raw, segment));
  axes = latents.chooseAxes();
  const int64_t width = latents.count();
  count = std::min(width, wanted);
  std::vector<double> sums(width), squares(width);
  double bins = 0;
  latents.forEachPiece([&](const Segment &piece, std::span<const double> coordinates) {
    paths[piece.trial].resize(count);
    for (int64_t bin = 0; bin < piece.bins; ++bin, ++bins)
      for (int64_t axis = 0; axis < width; ++axis) {
        const double value = coordinates[bin * width + axis];
        sums[axis] += value;
        squares[axis] += value * value;
        if (axis < wanted && bin < mostBinsInAPanel)
          paths[piece.trial][axis].push_back(value);
      }
  });
  for (int64_t axis = 0; axis < width; ++axis)
    variances.push_back(std::max(squares[axis] - sums[axis] * sums[axis] / bins, 0.0));
}

std::string LeadingLatents::label(size_t axis) const {
  const double total = std::accumulate(variances.begin(), variances.end(), 0.0);
  return fmt::format("latent {} ({})", axis + 1, percent(total > 0 ? variances[axis] / total : 0));
}

Drawn::Drawn(const Assessment &assessed)
    : assessed(assessed), ranked(rankChannels(assessed.scores)),
      channels(channelsToShow(assessed, ranked)), groups(groupTrials(assessed)), latents(assessed) {
  for (const Segment &segment : assessed.segments)
    if (std::ranges::count(assessed.shownTrials, assessed.excerpt.trials[segment.trial]) > 0)
      trials.emplace_back(assessed, segment);
}

Html Drawn::nameOfChannel(int64_t channel) const {
  return numberAndId("Channel", channel, assessed.raw.channelIds, channel);
}

} // namespace cassmc::runtime
