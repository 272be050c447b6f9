#include "runtime/fitting/validate/CrossValidation.h"

#include "runtime/base/Error.h"
#include "runtime/base/Memory.h"
#include "runtime/base/Statistics.h"
#include "runtime/base/ThreadPool.h"
#include "runtime/fitting/evaluate/Scores.h"
#include "runtime/fitting/validate/Baselines.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

using NamedRates = std::vector<std::pair<std::string, Rates>>;

NamedRates baselinesOfFold(const Recording &raw, const Fold &fold, bool counts,
                           const Circumstances &circumstances) {
  const Lesson lesson(raw, fold, counts);
  NamedRates all;
  all.emplace_back("mean", lesson.toRates(BinRows::Zero(lesson.testBins(), lesson.targets.cols())));
  if (fold.hasWholeTrials)
    all.emplace_back("trial_average", predictByTrialAverage(lesson, circumstances.conditions));
  const RidgeBaselines ridge(lesson);
  all.emplace_back("smoothing", ridge.afterSmoothing());
  if (!counts)
    all.emplace_back("ridge", ridge.fromTheSameBin());
  if (!circumstances.places.values.empty()) {
    const NearbyBaselines nearby(lesson, circumstances.places);
    all.emplace_back("neighbours", nearby.fromNeighbours());
    all.emplace_back("kriging", nearby.byKriging());
  }
  return all;
}

/// Of one test segment.
struct BlockSums {
  double entries = 0, squares = 0, spikes = 0, nats = 0;
};

/// `moments` are empty unless the values are counts.
std::vector<BlockSums> sumFold(std::span<const double> rates, const Recording &raw,
                               const Fold &fold, std::span<const Moments> moments) {
  std::vector<BlockSums> blocks;
  for (size_t index = 0; const Segment &segment : fold.test) {
    BlockSums sums;
    for (int64_t bin = segment.first; bin < segment.end(); ++bin)
      for (const BinValues row = raw.read(segment.trial, bin); int64_t channel : fold.heldOut) {
        const double value = row[channel], rate = rates[index++];
        if (std::isnan(value))
          continue;
        ++sums.entries;
        sums.squares += (rate - value) * (rate - value);
        if (moments.empty())
          continue;
        const double mean = moments[channel].mean;
        sums.spikes += value;
        sums.nats +=
            mean - rate + (value > 0 ? value * std::log(std::max(rate, leastRate) / mean) : 0);
      }
    if (sums.entries > 0)
      blocks.push_back(sums);
  }
  return blocks;
}

void scoreContender(Contender &contender, const Recording &raw, std::span<const Fold> folds,
                    std::span<const Moments> moments) {
  std::vector<std::vector<BlockSums>> ofFolds(folds.size());
  parallelFor(std::ssize(folds), [&](int64_t fold) {
    ofFolds[fold] = sumFold(contender.rates[fold], raw, folds[fold], moments);
  });
  BlockScore mse, bits{.sums = {}, .weights = {}, .higherIsBetter = true};
  for (const std::vector<BlockSums> &blocks : ofFolds)
    for (const BlockSums &block : blocks) {
      mse.sums.push_back(block.squares);
      mse.weights.push_back(block.entries);
      bits.sums.push_back(block.nats / std::numbers::ln2);
      bits.weights.push_back(block.spikes);
    }
  if (mse.sums.size() < 2)
    fail(Status::Data, "{} has too few held-out values for a standard error; give more data",
         raw.name);
  if (!std::isfinite(mse.measured().error))
    fail(Status::Numerical, "the error of the {} is not finite for {}; look for extreme values",
         contender.name, raw.name);
  contender.mse = std::move(mse);
  if (std::ranges::max(bits.weights) > 0)
    contender.bitsPerSpike = std::move(bits);
}

} // namespace

std::vector<Contender> runBaselines(const Recording &raw, std::span<const Fold> folds, bool counts,
                                    const Circumstances &circumstances) {
  // Each fold is one thread's, and takes about as much memory as the recording.
  const double bytes = byteCount({raw.trials, raw.bins, raw.channels}, sizeof(double));
  requireMemory(bytes, "the baselines of " + raw.name);
  const int64_t count = std::ssize(folds);
  const auto atOnce = static_cast<int64_t>(
      std::clamp(availableMemory() / bytes / 2, 1.0, static_cast<double>(count)));
  std::vector<NamedRates> ofFolds(count);
  for (int64_t first = 0; first < count; first += atOnce)
    parallelFor(std::min(atOnce, count - first), [&](int64_t index) {
      ofFolds[first + index] = baselinesOfFold(raw, folds[first + index], counts, circumstances);
    });

  std::vector<Contender> baselines(ofFolds.front().size());
  for (size_t index = 0; Contender &baseline : baselines) {
    baseline.name = ofFolds.front()[index].first;
    for (NamedRates &all : ofFolds)
      baseline.rates.push_back(std::move(all[index].second));
    ++index;
  }
  return baselines;
}

void scoreAll(Contender &model, std::span<Contender> baselines, const Recording &raw,
              std::span<const Fold> folds, bool counts) {
  // Bits are counted from each channel's mean in all folds. That of one fold would follow its
  // noise.
  const std::vector<Moments> moments =
      counts ? channelMoments(raw, wholeTrials(raw)) : std::vector<Moments>();
  scoreContender(model, raw, folds, moments);
  for (Contender &baseline : baselines)
    scoreContender(baseline, raw, folds, moments);
}

const Contender &bestOf(std::span<const Contender> contenders) {
  return *std::ranges::max_element(contenders, {}, [&](const Contender &one) {
    return one.score().leadOver(contenders.front().score()).value;
  });
}

} // namespace cassmc::runtime
