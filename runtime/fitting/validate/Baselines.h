// The simple methods that a model has to beat. Each chooses its settings on the training bins, and
// predicts the held-out channels in the test bins. docs/evaluation.md describes them.
#pragma once

#include "runtime/fitting/validate/Lesson.h"

namespace cassmc::runtime {

/// `conditions` has a number for each trial, or is empty.
Rates predictByTrialAverage(const Lesson &lesson, std::span<const int64_t> conditions);

/// Of the held-out counts on `features`, which have the rows of the lesson's inputs and are
/// uncorrelated in training. `penalty` is one that suits a linear regression.
Rates regressCounts(const Lesson &lesson, const BinRows &features, double penalty);

/// Ridge regression on the leading principal components of the held-in channels.
class RidgeBaselines {
public:
  explicit RidgeBaselines(const Lesson &lesson);

  Rates fromTheSameBin() const;
  Rates afterSmoothing() const;

private:
  const Lesson &lesson;
  int64_t window;     ///< The bins that it takes to see a channel's value.
  BinRows components; ///< In the rows of the lesson's inputs.
};

/// Weighted sums of the nearest held-in channels in the same bin.
class NearbyBaselines {
public:
  /// `places` is [channels, any].
  NearbyBaselines(const Lesson &lesson, const Array &places);

  Rates fromNeighbours() const;
  Rates byKriging() const;

private:
  /// The distances of a channel's neighbours from each other and, in the last column, from it.
  using Vicinity = Eigen::MatrixXd;
  /// In training, of some channel's vicinity with itself and with that channel.
  struct Sample {
    Vicinity vicinity;
    Eigen::MatrixXd scatter;
    Eigen::VectorXd cross;
  };
  using Weighting = std::function<Eigen::VectorXd(const Vicinity &)>;

  Vicinity vicinityOf(size_t target) const;
  Rates predictByBest(std::span<const Weighting> choices) const;

  const Lesson &lesson;
  const Array &places;
  /// For each held-out channel, columns of the inputs from the nearest on.
  std::vector<std::vector<Eigen::Index>> nearest;
  std::vector<Sample> samples;
};

} // namespace cassmc::runtime
