// The numbers of a report. docs/report.md defines them.
#pragma once

#include "runtime/app/report/Areas.h"
#include "runtime/app/report/Excerpt.h"
#include "runtime/app/report/Verdict.h"
#include "runtime/base/Statistics.h"
#include "runtime/engine/calls/Conditions.h"
#include "runtime/fitting/evaluate/Scores.h"
#include "runtime/recording/Targets.h"

namespace cassmc::runtime {

struct ReportRequest {
  const FittedModel &model;
  const Inputs &inputs; ///< On the model's scale, without the channels that are held out.
  const Recording &raw; ///< As read.
  Targets targets;      ///< It may have conditions.
  History history;
  int64_t folds; ///< If no channel is held out, each is once, in so many folds.
  uint64_t seed;
  std::optional<bool> refit;
  std::vector<int64_t> shownChannels, shownTrials; ///< If empty, some are chosen.
};

/// Of channels that were predicted from the others.
struct HeldOutScores {
  int64_t entries = 0;
  double mse = 0, nll = 0;
  double mseOfMeans = 0; ///< Of each channel's own mean over the same entries.
  std::optional<double> bitsPerSpike;
  /// For each channel, the share of its variance that is predicted. NaN if it has none.
  std::vector<double> explained;
  /// Entry k is the share of the data inside the central predictive interval of k × 5%.
  std::vector<double> coverage;
  /// In groups of entries with like predictions.
  std::vector<double> meanPredicted, meanObserved;

  double coverageAt95() const { return coverage[coverage.size() - 2]; }
};

struct Assessment {
  explicit Assessment(const ReportRequest &request);

  const ReportRequest &request;
  const FittedModel &model;
  OddChannels odd;
  std::vector<int64_t> shownTrials;
  Excerpt excerpt;

  // Trials count within the excerpt from here on.
  Recording raw, seen;
  std::vector<Segment> segments;
  std::vector<Moments> moments;    ///< Of `raw`.
  std::vector<int64_t> conditions; ///< Of each trial, if they are given.
  Weighing weighing;               ///< Empty unless the model has conditions.
  Estimates estimates;
  std::vector<AreaVariance> areas;
  std::optional<HeldOutScores> scores;
  /// The share of the posterior variance that more actions would remove, if that is quick to find.
  std::optional<double> computationalShare;
  /// The share of the residual variance that lies in one pattern of channels, beyond chance.
  double unexplainedShare = 0;
  Verdict verdict;
};

} // namespace cassmc::runtime
