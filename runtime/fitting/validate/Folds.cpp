#include "runtime/fitting/validate/Folds.h"

#include "runtime/base/Error.h"
#include "runtime/base/Random.h"
#include "runtime/base/Text.h"
#include "runtime/fitting/evaluate/Estimates.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {
namespace {

void dealTrials(std::span<Fold> folds, std::span<const Segment> trials, Random &random) {
  const std::vector<int64_t> ranks = random.permutation(std::ssize(trials));
  for (size_t index = 0; index < trials.size(); ++index)
    for (size_t fold = 0; fold < folds.size(); ++fold)
      (ranks[index] % folds.size() == fold ? folds[fold].test : folds[fold].training)
          .push_back(trials[index]);
}

/// A fold takes another stretch of each trial, so that training still sees all times in a trial.
void dealStretches(std::span<Fold> folds, std::span<const Segment> trials,
                   const Recording &recording) {
  const int64_t count = std::ssize(folds);
  for (int64_t turn = 0; turn < std::ssize(trials); ++turn)
    for (int64_t index = 0; index < count; ++index) {
      const Segment &trial = trials[turn];
      const int64_t stretch = (index + turn) % count;
      const int64_t first = stretch * trial.bins / count, end = (stretch + 1) * trial.bins / count;
      auto add = [&](std::vector<Segment> &segments, int64_t from, int64_t to) {
        if (const Segment kept = withoutPadding(recording, {trial.trial, from, to - from});
            kept.bins > 0)
          segments.push_back(kept);
      };
      Fold &fold = folds[index];
      add(fold.training, 0, first);
      add(fold.test, first, end);
      add(fold.training, end, trial.bins);
      fold.hasWholeTrials = false;
    }
}

/// Usually the first bin shows them all.
std::vector<int64_t> observedChannels(const Recording &recording,
                                      std::span<const Segment> segments) {
  const std::vector<int64_t> all = allChannels(recording);
  std::vector<int64_t> lacking = all, observed;
  for (const Segment &segment : segments)
    for (int64_t bin = segment.first; bin < segment.end() && !lacking.empty(); ++bin) {
      const BinValues row = recording.read(segment.trial, bin);
      std::erase_if(lacking, [&](int64_t channel) { return !std::isnan(row[channel]); });
    }
  std::ranges::set_difference(all, lacking, std::back_inserter(observed));
  return observed;
}

/// The fifths start evenly around a shuffled ring, so five folds score every channel once.
std::vector<int64_t> fifthOf(std::span<const int64_t> ring, int64_t fold, int64_t folds) {
  const int64_t size = std::ssize(ring), first = fold * size / folds;
  const int64_t end = (5 * fold + folds) * size / (5 * folds);
  std::vector<int64_t> fifth(std::max<int64_t>(end - first, 1));
  for (int64_t place = first; int64_t &channel : fifth)
    channel = ring[place++ % size];
  std::ranges::sort(fifth);
  return fifth;
}

} // namespace

std::vector<Fold> makeFolds(const Recording &recording, int64_t count,
                            std::span<const int64_t> named, uint64_t seed) {
  const std::vector<Segment> trials = wholeTrials(recording);
  const std::vector<int64_t> observed = observedChannels(recording, trials);
  requireOthersToPredictFrom(recording, std::ssize(observed));
  if (count > std::max(std::ssize(trials), longestOf(trials)))
    fail(Status::Data, "{} has too few trials and bins for {}; give fewer --folds, or more data",
         recording.name, counted(count, "fold"));

  Random random(seed, Random::Stream::Folds);
  std::vector<int64_t> ring = random.permutation(std::ssize(observed));
  for (int64_t &channel : ring)
    channel = observed[channel];
  std::vector<Fold> folds(count);
  if (std::ssize(trials) >= count)
    dealTrials(folds, trials, random);
  else
    dealStretches(folds, trials, recording);

  for (int64_t index = 0; Fold &fold : folds) {
    const std::vector<int64_t> wanted =
        named.empty() ? fifthOf(ring, index++, count) : std::vector(named.begin(), named.end());
    for (int64_t channel : observedChannels(recording, fold.training))
      (std::ranges::binary_search(wanted, channel) ? fold.heldOut : fold.heldIn).push_back(channel);
  }
  // Gaps may leave a fold nothing to predict, or nothing to predict from.
  std::erase_if(folds, [&](const Fold &fold) {
    const std::vector<int64_t> present = observedChannels(recording, fold.test);
    auto lacks = [&](const std::vector<int64_t> &channels) {
      return std::ranges::none_of(
          channels, [&](int64_t channel) { return std::ranges::binary_search(present, channel); });
    };
    return lacks(fold.heldOut) || lacks(fold.heldIn);
  });
  if (folds.size() < 2)
    fail(Status::Data,
         "{} has too many gaps for two folds in which some channels can be predicted from others; "
         "{}",
         recording.name, named.empty() ? "give more --folds" : "--hold-out other channels");
  return folds;
}

} // namespace cassmc::runtime
