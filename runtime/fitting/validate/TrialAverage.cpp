#include "runtime/fitting/validate/Baselines.h"

#include <map>

namespace cassmc::runtime {
namespace {

/// Of some trials, in each bin and channel.
struct TrialSums {
  TrialSums(int64_t bins, int64_t channels)
      : values(BinRows::Zero(bins, channels)), entries(values) {}

  TrialSums blurred(double width) const {
    // So that a bin near the middle has the weight 1, and `entries` still counts them.
    const auto peak = static_cast<float>(std::max(2.5 * width, 1.0));
    TrialSums sums = *this;
    for (BinRows *rows : {&sums.values, &sums.entries})
      blur(*rows *= peak, width);
    return sums;
  }
  /// As if there were `prior` more entries, all 0.
  auto average(float prior) const { return values.array() / (entries.array() + prior); }

  BinRows values, entries;
};

/// Each group's smoothed and shrunken average of `targets`. How much of both is chosen by letting
/// each half of a group's trials predict the other.
std::map<int64_t, BinRows> averageGroups(const Lesson &lesson, const BinRows &targets,
                                         const std::function<int64_t(const Segment &)> &groupOf,
                                         int64_t bins) {
  struct Halves {
    std::array<TrialSums, 2> halves;
    size_t trials = 0;
  };
  const TrialSums none(bins, targets.cols());
  std::map<int64_t, Halves> groups;
  forEachRun(lesson.fold.training, [&](const Segment &trial, int64_t first) {
    auto &[halves, trials] = groups.try_emplace(groupOf(trial), Halves{{none, none}}).first->second;
    TrialSums &half = halves[trials++ % 2];
    half.values.topRows(trial.bins) += targets.middleRows(first, trial.bins);
    half.entries.topRows(trial.bins) += lesson.isTarget.middleRows(first, trial.bins);
  });

  constexpr std::array<float, 7> priors{0.25, 1, 4, 16, 64, 256, 2048};
  double leastError = 0, bestWidth = 0;
  float bestPrior = INFINITY;
  for (int64_t reach = 0; reach <= bins / 2; reach = std::max<int64_t>(2 * reach, 1)) {
    const double width = 0.7 * static_cast<double>(reach);
    std::array<double, priors.size()> errors{};
    for (const auto &[group, split] : groups)
      for (size_t half = 0; half < 2 && split.trials > 1; ++half) {
        const TrialSums known = split.halves[half].blurred(width), &other = split.halves[1 - half];
        for (size_t index = 0; index < priors.size(); ++index) {
          const BinRows guess = known.average(priors[index]);
          errors[index] +=
              (guess.array() * (guess.array() * other.entries.array() - 2 * other.values.array()))
                  .sum();
        }
      }
    if (const auto least = std::ranges::min_element(errors); *least < leastError)
      std::tie(leastError, bestWidth, bestPrior) =
          std::tuple(*least, width, priors[least - errors.begin()]);
  }

  std::map<int64_t, BinRows> averages;
  for (auto &[group, split] : groups) {
    auto &[all, rest] = split.halves;
    all.values += rest.values;
    all.entries += rest.entries;
    averages[group] = all.blurred(bestWidth).average(bestPrior);
  }
  return averages;
}

} // namespace

Rates predictByTrialAverage(const Lesson &lesson, std::span<const int64_t> conditions) {
  const Fold &fold = lesson.fold;
  const int64_t bins = std::max(longestOf(fold.training), longestOf(fold.test));
  BinRows left = lesson.targets, predicted = BinRows::Zero(lesson.testBins(), left.cols());
  auto explainBy = [&](const std::function<int64_t(const Segment &)> &groupOf) {
    const std::map<int64_t, BinRows> averages = averageGroups(lesson, left, groupOf, bins);
    forEachRun(fold.training, [&](const Segment &trial, int64_t first) {
      left.middleRows(first, trial.bins) -=
          averages.at(groupOf(trial))
              .topRows(trial.bins)
              .cwiseProduct(lesson.isTarget.middleRows(first, trial.bins));
    });
    forEachRun(fold.test, [&](const Segment &trial, int64_t first) {
      if (const auto average = averages.find(groupOf(trial)); average != averages.end())
        predicted.middleRows(first, trial.bins) += average->second.topRows(trial.bins);
    });
  };
  // A condition departs from the average of all trials, which is left if it was never met.
  explainBy([](const Segment &) { return 0; });
  if (!conditions.empty())
    explainBy([&](const Segment &trial) { return conditions[trial.trial]; });
  return lesson.toRates(predicted);
}

} // namespace cassmc::runtime
