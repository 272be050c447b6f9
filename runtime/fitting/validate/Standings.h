// How a model stands against the baselines.
#pragma once

#include "runtime/fitting/validate/CrossValidation.h"

namespace cassmc::runtime {

constexpr int64_t usualFolds = 5;

struct Standings {
  /// A lead counts from two standard errors on.
  enum class Finding {
    Nothing, ///< Neither the model nor a baseline is ahead of the mean.
    Behind,  ///< Of the best baseline, as are the other two.
    Level,
    Ahead
  };

  std::vector<Fold> folds;
  Contender model{"model"};
  std::vector<Contender> baselines = {};

  /// Once the model has its rates. Without `circumstances` there are no baselines.
  void score(const Recording &raw, bool takesAsCounts,
             const std::optional<Circumstances> &circumstances);

  const char *scoreName() const { return model.bitsPerSpike ? "co_bps" : "mse"; }

  // These take baselines.
  Finding finding() const;
  /// The finding as a sentence.
  std::string conclusion() const;
};

} // namespace cassmc::runtime
