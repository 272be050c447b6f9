#include "runtime/engine/calls/Conditions.h"

#include "runtime/engine/calls/HostCall.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

using Eigen::Index, Eigen::MatrixXd, Eigen::VectorXd;

/// A trial is of a new condition at these odds, beforehand.
constexpr double oddsOfNew = 0.1;

VectorXd probabilitiesFrom(const VectorXd &logs) {
  const VectorXd odds = (logs.array() - logs.maxCoeff()).exp();
  return odds / odds.sum();
}

/// Takes the mixture over conditions as one prior, whose variance grows towards that of a new
/// condition as the trial's own becomes unsure.
class Mixer {
public:
  Mixer(const KnownConditions &known, VectorXd weights)
      : known(known), weights(std::move(weights)) {
    const Index count = known.courses.count();
    MatrixXd paths(known.courses.all.size() / count, count);
    for (Index course = 0; course < count; ++course)
      paths.col(course) =
          (this->weights.cwiseSqrt().asDiagonal() * known.courses[course]).reshaped();
    paths.col(0).setZero();
    overlaps = paths.transpose() * paths / static_cast<double>(known.courses.all.cols());
  }

  /// The first of the `probabilities` is that of a new condition.
  /// The share `beyond` of the trial's bins come after any that training saw.
  Doubts doubtsFor(const VectorXd &probabilities, double beyond) const {
    // Trials with the same doubts share their covariances, so there are only a few levels.
    constexpr double levels = 4;
    const VectorXd variances = weights.cwiseProduct(known.between);
    const VectorXd accounted = variances.cwiseProduct((1 - known.typicalDoubts.array()).matrix());
    const double spread =
        probabilities.dot(overlaps.diagonal()) - probabilities.dot(overlaps * probabilities);
    const double excess = variances.dot(known.doubts * probabilities - known.typicalDoubts);
    const double share =
        std::clamp((spread + excess) / std::max(accounted.sum(), 1e-300), beyond, 1.0);
    const double level = std::pow(std::round(levels * std::sqrt(share)) / levels, 2);
    return known.named(known.typicalDoubts.array() + level * (1 - known.typicalDoubts.array()));
  }

private:
  const KnownConditions &known;
  VectorXd weights;  ///< How much each latent matters.
  MatrixXd overlaps; ///< Of the conditions' courses.
};

/// The squares of each latent's loadings, where those are parameters.
VectorXd weightsOfLatents(const BoundModel &model, const KnownConditions &known) {
  const ParameterLayout &layout = model.parameters.layout();
  VectorXd weights = VectorXd::Ones(known.between.size());
  for (const auto &[name, courses, odds, latents] : known.components)
    if (const Slot *slot = layout.find(name, CASSMC_START_LOADINGS))
      weights.segment(latents.first, latents.count) =
          MatrixXd::Map(model.values.at(slot->name).values.data(), latents.count, model.channels)
              .rowwise()
              .squaredNorm();
  return weights;
}

} // namespace

KnownConditions::KnownConditions(const BoundModel &model, double binWidth, int64_t bins)
    : components(followingComponents(model.parameters.layout())),
      courses(components.back().latents.end(), model.parameters.layout().widths.courses, bins),
      between(courses.latents) {
  const ParameterLayout &layout = model.parameters.layout();
  const int64_t longer = std::max(bins, layout.trendBins);
  HostCall call(model, model.program.entry("conditions.courses"), layout.sizes(longer));
  courses.assign(call.set("steps", std::vector(longer, binWidth)).run().get("courses"));
  sizes = VectorXd::Map(model.values.at(layout.find(CASSMC_START_TRIAL_COUNTS)->name).values.data(),
                        courses.count());
  sizes[0] = 0;
  doubts = MatrixXd::Map(call.get("doubts").data(), courses.latents, courses.count());
  typicalDoubts =
      sizes.sum() > 0 ? VectorXd(doubts * sizes / sizes.sum()) : VectorXd::Ones(courses.latents);
  for (const auto &[name, slot, odds, latents] : components)
    for (int64_t at = 0; at < latents.count; ++at) {
      const double ratio = model.values.at(odds->name).values[at % odds->size()];
      between[latents.first + at] = ratio / (1 + ratio);
    }
}

Doubts KnownConditions::named(const VectorXd &ofLatents) const {
  Doubts all;
  for (const auto &[name, slot, odds, latents] : components) {
    const VectorXd own = ofLatents.segment(latents.first, latents.count);
    all[name] = odds->shape.empty() ? std::vector{own.mean()} : std::vector(own.begin(), own.end());
  }
  return all;
}

ConditionScores scoreConditions(const BoundModel &model, const Messages &messages,
                                const Courses &candidates, const Doubts &doubts,
                                const Courses *own) {
  constexpr int64_t mostEntries = 1 << 22;
  const Index trials = std::ssize(messages.ofTrials), latents = messages.latents(),
              bins = messages.bins();
  const Index most = std::max<Index>(mostEntries / (latents * bins), 1);
  ConditionScores scores{MatrixXd(candidates.count(), trials), VectorXd(trials), VectorXd(trials)};
  for (Index first = 0; first < trials; first += most) {
    const Index count = std::min(most, trials - first);
    std::map<std::string, MatrixXd> rows;
    for (const char *name : {"message", "precision", "own"})
      rows[name].setZero(latents, count * bins);
    for (Index at = 0; at < count; ++at) {
      const Message &message = messages.ofTrials[first + at];
      const Index length = message.values.cols();
      rows["message"].middleCols(at * bins, length) =
          message.values - candidates[0].leftCols(length);
      rows["precision"].middleCols(at * bins, length) = message.precisions;
      if (own)
        rows["own"].middleCols(at * bins, bins) = (*own)[first + at];
    }
    Sizes sizes = modelSizes(model.channels, bins, count);
    sizes[CASSMC_LENGTH] = std::min(count, model.device.tasksAtOnce());
    HostCall call(model, model.program.entry("conditions.scores"), sizes);
    for (const auto &[name, matrix] : rows)
      call.set(name, {matrix.data(), static_cast<size_t>(matrix.size())});
    for (const auto &[name, values] : doubts)
      call.set("doubts/" + name, values);
    call.set("steps", messages.steps).set("candidates", candidates.values()).run();
    std::ranges::copy(call.get("of_candidates"), &scores.ofCandidates(0, first));
    std::ranges::copy(call.get("of_own"), &scores.ofOwn[first]);
    std::ranges::copy(call.get("of_none"), &scores.ofNew[first]);
  }
  return scores;
}

Weighing weighConditions(const BoundModel &model, const Recording &recording,
                         std::span<const Segment> segments) {
  const KnownConditions known(model, recording.binWidth,
                              std::max(longestOf(segments), model.parameters.layout().trendBins));
  const Index count = known.courses.count();
  const auto trendBins = static_cast<double>(model.parameters.layout().trendBins);
  // Columns of log odds, of which the first row is for a new condition.
  MatrixXd odds = MatrixXd::Constant(count, recording.trials, NAN);
  std::vector<Segment> unsure;
  for (const Segment &segment : segments)
    if (recording.design.courseOf(segment.trial) <= newCondition)
      unsure.push_back(segment);
  if (!unsure.empty()) {
    const Messages messages = gatherMessages(model, recording, unsure);
    Courses candidates = known.courses;
    candidates.all.conservativeResize(Eigen::NoChange, messages.bins());
    const ConditionScores scores =
        scoreConditions(model, messages, candidates, known.named(known.typicalDoubts));
    for (Index at = 0; const Message &message : messages.ofTrials) {
      odds.col(message.trial) =
          scores.ofCandidates.col(at).array() + known.sizes.array().max(1e-300).log();
      odds(0, message.trial) =
          scores.ofNew[at++] + std::log(oddsOfNew * std::max(known.sizes.sum(), 1.0));
    }
  }

  const Mixer mixer(known, weightsOfLatents(model, known));
  auto assignment = std::make_shared<Assignment>(Array::filled({recording.trials, count}, 0));
  Weighing weighing{assignment, Array::filled({recording.trials, count - 1}, NAN),
                    Array::filled({recording.trials}, NAN)};
  for (int64_t trial = 0; trial < recording.trials; ++trial) {
    const int64_t label = recording.design.courseOf(trial);
    if (label > newCondition)
      odds.col(trial).setConstant(-HUGE_VAL)[label] = 0;
    const bool isWeighed = !odds.col(trial).hasNaN();
    VectorXd probabilities = isWeighed && label != newCondition ? probabilitiesFrom(odds.col(trial))
                                                                : VectorXd::Unit(count, 0);
    const auto bins =
        static_cast<double>(withoutPadding(recording, {trial, 0, recording.bins}).bins);
    assignment->doubts.push_back(
        mixer.doubtsFor(probabilities, 1 - trendBins / std::max(bins, trendBins)));
    if (isWeighed) {
      weighing.novelty.values[trial] = probabilities[0];
      VectorXd::Map(&weighing.probabilities.values[trial * (count - 1)], count - 1) =
          probabilitiesFrom(odds.col(trial).tail(count - 1));
    }
    probabilities[0] = 1;
    VectorXd::Map(&assignment->memberships.values[trial * count], count) = probabilities;
  }
  return weighing;
}

std::shared_ptr<const Assignment> assignmentFor(const BoundModel &model, const Recording &recording,
                                                std::span<const Segment> segments) {
  if (recording.design.assignment || !model.program.settings().hasConditions)
    return recording.design.assignment;
  return weighConditions(model, recording, segments).assignment;
}

std::vector<int64_t> likeliestCourses(const Weighing &weighing) {
  std::vector<int64_t> courses;
  const int64_t count = weighing.probabilities.shape[1];
  for (auto row = weighing.probabilities.values.begin(); row != weighing.probabilities.values.end();
       row += count)
    courses.push_back(std::isnan(*row) ? newCondition
                                       : 1 + std::max_element(row, row + count) - row);
  return courses;
}

} // namespace cassmc::runtime
