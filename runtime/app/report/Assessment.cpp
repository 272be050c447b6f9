#include "runtime/app/report/Assessment.h"

#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Statistics.h"
#include "runtime/base/Text.h"
#include "runtime/fitting/predict/ExactVariance.h"

#include <Eigen/Core>

#include <algorithm>

namespace cassmc::runtime {
namespace {

std::vector<int64_t> trialsToShow(const ReportRequest &request) {
  constexpr int64_t byDefault = 3;
  const std::vector<Segment> usable = wholeTrials(request.raw);
  std::vector<int64_t> trials = request.shownTrials;
  for (int64_t trial : trials)
    if (std::ranges::count(usable, trial, &Segment::trial) == 0)
      fail(Status::Data, "--show-trials: trial {} of {} has no values; choose another", trial,
           request.raw.name);
  if (trials.empty())
    for (int64_t index : evenlySpread(std::ssize(usable), byDefault))
      trials.push_back(usable[index].trial);
  return trials;
}

void addExplained(HeldOutScores &scores, const Estimates &estimates, const Recording &raw,
                  const Scored &scored, std::span<const Moments> moments) {
  std::vector<double> errors(raw.channels);
  scored.forEachEntry(raw, [&](int64_t index, int64_t channel) {
    errors[channel] += std::pow(estimates.rate[index] - raw.values[index], 2);
  });
  scores.explained.assign(raw.channels, NAN);
  for (int64_t channel : scored.channels) {
    const double spread = moments[channel].variance * static_cast<double>(moments[channel].count);
    scores.mseOfMeans += spread / static_cast<double>(scores.entries);
    if (spread > 0)
      scores.explained[channel] = 1 - errors[channel] / spread;
  }
}

/// The indices of enough of the scored entries for a figure.
std::vector<int64_t> someEntries(const Recording &raw, const Scored &scored, int64_t entries) {
  constexpr double enough = 300'000;
  Random random(0, Random::Stream::Report);
  std::vector<int64_t> indices;
  scored.forEachEntry(raw, [&](int64_t index, int64_t) {
    if (random.uniform() * static_cast<double>(entries) < enough)
      indices.push_back(index);
  });
  return indices;
}

/// A count on the edge of an interval is inside it by the share of its probability that is.
void addCoverage(HeldOutScores &scores, const Estimates &estimates, const Likelihood &likelihood,
                 const Recording &values, std::span<const int64_t> indices) {
  constexpr int levels = 20;
  scores.coverage.assign(levels + 1, 0);
  for (int64_t index : indices) {
    const auto [below, upTo] =
        likelihood.quantilesOf(index % values.channels, values.values[index], estimates.mean[index],
                               estimates.variance[index] + estimates.parameterVariance[index]);
    for (int level = 1; level < levels; ++level) {
      const double low = 0.5 - 0.5 * level / levels, high = 1 - low;
      scores.coverage[level] +=
          upTo > below ? std::max(std::min(upTo, high) - std::max(below, low), 0.0) / (upTo - below)
                       : static_cast<double>(low <= below && below <= high);
    }
  }
  for (double &share : scores.coverage)
    share /= static_cast<double>(indices.size());
  scores.coverage.back() = 1;
}

void addReliability(HeldOutScores &scores, const Estimates &estimates, const Recording &raw,
                    std::vector<int64_t> indices) {
  std::ranges::sort(indices, {},
                    [&](int64_t index) { return std::pair(estimates.rate[index], index); });
  const size_t groups = std::clamp<size_t>(indices.size() / 30, 1, 20);
  for (size_t group = 0; group < groups; ++group) {
    const size_t first = group * indices.size() / groups;
    const size_t size = (group + 1) * indices.size() / groups - first;
    double &predicted = scores.meanPredicted.emplace_back();
    double &observed = scores.meanObserved.emplace_back();
    for (int64_t index : std::span(indices).subspan(first, size)) {
      predicted += estimates.rate[index] / static_cast<double>(size);
      observed += raw.values[index] / static_cast<double>(size);
    }
  }
}

std::optional<HeldOutScores> scoreHeldOut(const Assessment &assessed) {
  const ReportRequest &request = assessed.request;
  const Recording &raw = assessed.raw;
  const bool byFolds = request.inputs.heldOut.empty();
  const Scored scored{assessed.segments, channelsToScore(request.inputs)};
  HeldOutScores scores;
  scores.entries = scored.entries(raw);
  const auto observed = std::ranges::count_if(channelMoments(assessed.seen, scored.segments),
                                              [](const Moments &one) { return one.count > 0; });
  if (scores.entries == 0 || (byFolds && observed < 2))
    return std::nullopt;

  Estimates fromOthers;
  if (byFolds) {
    note("Holding out the channels in {}.", counted(std::min(request.folds, observed), "fold"));
    fromOthers = estimateByFolds(assessed.model, assessed.seen, scored.segments, request.folds);
  }
  const Estimates &estimates = byFolds ? fromOthers : assessed.estimates;
  const Likelihood &likelihood = assessed.model.likelihood;
  Recording values = raw;
  preprocess(values, request.inputs.preprocessing);
  scores.mse = meanSquaredError(estimates, raw, scored);
  scores.nll = negativeLogLikelihood(estimates, likelihood, values, scored);
  if (likelihood.modelsCounts())
    scores.bitsPerSpike = bitsPerSpike(estimates, raw, scored);
  addExplained(scores, estimates, raw, scored, assessed.moments);
  std::vector<int64_t> indices = someEntries(raw, scored, scores.entries);
  addCoverage(scores, estimates, likelihood, values, indices);
  addReliability(scores, estimates, raw, std::move(indices));
  return scores;
}

std::optional<double> shareOfComputation(const Assessment &assessed) {
  if (assessed.model.program.settings().logRates)
    return std::nullopt;
  const ExactVariance exact(assessed.model, assessed.seen, assessed.segments, Job::Smoother,
                            VarianceSplit::WhereQuick);
  if (!exact.known())
    return std::nullopt;
  double least = 0, total = 0;
  for (const Segment &segment : assessed.segments) {
    const Posterior posterior = assessed.estimates.of(assessed.raw, segment);
    const std::span<const double> floor = exact.of(posterior);
    least += std::accumulate(floor.begin(), floor.end(), 0.0);
    total += std::accumulate(posterior.variance.begin(), posterior.variance.end(), 0.0);
  }
  return total > 0 ? std::max(1 - least / total, 0.0) : 0;
}

/// Independent residuals of m bins and n channels have no eigenvalue much above (1 + √(n / m))².
double shareOfResidualPattern(const Assessment &assessed) {
  const Recording &seen = assessed.seen;
  const Estimates &estimates = assessed.estimates;
  const bool logRates = assessed.model.program.settings().logRates;
  const std::vector<Moments> moments = channelMoments(seen, assessed.segments);
  std::vector<float> differences;
  double left = 0, whole = 0;
  for (const Segment &segment : assessed.segments)
    for (int64_t entry = 0; entry < segment.bins * seen.channels; ++entry) {
      const int64_t index = segment.trial * seen.bins * seen.channels + entry;
      const double expected = logRates ? estimates.rate[index] : estimates.mean[index];
      const double spread = assessed.model.likelihood.predictiveVariance(
          entry % seen.channels, estimates.mean[index], estimates.variance[index]);
      const double score = (seen.values[index] - expected) / std::sqrt(spread);
      if (std::isfinite(score)) {
        left += score * score;
        whole += std::pow(seen.values[index] - moments[entry % seen.channels].mean, 2) / spread;
      }
      // One wild bin should not pass for a pattern.
      differences.push_back(std::isfinite(score) ? static_cast<float>(std::clamp(score, -4.0, 4.0))
                                                 : 0);
    }
  const Eigen::Map<const Eigen::MatrixXf> residuals(differences.data(), seen.channels,
                                                    std::ssize(differences) / seen.channels);
  const double total =
      std::inner_product(differences.begin(), differences.end(), differences.begin(), 0.0);
  // Where next to nothing is left, its pattern is that of the parameters' last digits.
  constexpr double leastShareLeft = 1e-3;
  if (total == 0 || left < leastShareLeft * whole)
    return 0;
  Random random(0, Random::Stream::Report);
  Eigen::VectorXf pattern(seen.channels);
  std::ranges::generate(pattern, [&] { return static_cast<float>(random.normal()); });
  for (int round = 0; round < 30; ++round)
    pattern = residuals * (residuals.transpose() * pattern.normalized()).eval();
  const double byChance =
      std::pow(1 / std::sqrt(residuals.rows()) + 1 / std::sqrt(residuals.cols()), 2);
  return std::max(pattern.norm() / total - byChance, 0.0);
}

} // namespace

Assessment::Assessment(const ReportRequest &request)
    : request(request), model(request.model), odd(findOddChannels(request.raw)),
      shownTrials(trialsToShow(request)), excerpt(request.raw, shownTrials),
      raw(excerpt.of(request.raw)), seen(excerpt.of(request.inputs.recording)),
      segments(wholeTrials(raw)) {
  if (segments.empty())
    fail(Status::Data,
         "{} has no value in the first {} of its trials, which is as much as a report reads; cut "
         "it into trials with --trial-length",
         raw.name, counted(raw.bins, "bin"));
  moments = channelMoments(raw, segments);
  if (!request.targets.conditions.empty())
    for (int64_t trial : excerpt.trials)
      conditions.push_back(request.targets.conditions[trial]);
  if (model.program.settings().hasConditions) {
    weighing = weighConditions(model, seen, segments);
    seen.design.assignment = weighing.assignment;
  }
  estimates = estimate(model, seen, segments);
  areas = splitAreas(model, seen, segments);
  scores = scoreHeldOut(*this);
  computationalShare = shareOfComputation(*this);
  unexplainedShare = shareOfResidualPattern(*this);
  verdict = reachVerdict(*this);
}

} // namespace cassmc::runtime
