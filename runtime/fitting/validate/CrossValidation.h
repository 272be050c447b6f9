// Scores a model and the baselines on the same folds. docs/evaluation.md describes it.
#pragma once

#include "runtime/base/BlockScore.h"
#include "runtime/fitting/validate/Folds.h"

#include <algorithm>

namespace cassmc::runtime {

/// The model, or a baseline.
struct Contender {
  std::string name;
  std::vector<Rates> rates = {}; ///< For each fold.
  BlockScore mse = {};
  std::optional<BlockScore> bitsPerSpike = {}; ///< For counts.

  std::string spokenName() const {
    std::string spoken = name;
    std::ranges::replace(spoken, '_', ' ');
    return spoken;
  }
  /// The one to go by.
  const BlockScore &score() const { return bitsPerSpike ? *bitsPerSpike : mse; }
};

/// What the baselines may know beside the recording. Each may be empty.
struct Circumstances {
  std::span<const int64_t> conditions; ///< Of each trial.
  const Array &places;                 ///< Of each channel.
};

/// The rates of those that suit the data, with the mean first.
std::vector<Contender> runBaselines(const Recording &raw, std::span<const Fold> folds, bool counts,
                                    const Circumstances &circumstances);

/// Sets the scores from the rates.
void scoreAll(Contender &model, std::span<Contender> baselines, const Recording &raw,
              std::span<const Fold> folds, bool counts);

const Contender &bestOf(std::span<const Contender> contenders);

} // namespace cassmc::runtime
