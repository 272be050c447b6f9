// Which condition a trial is of. docs/experiments.md describes the method.
#pragma once

#include "runtime/engine/calls/Messages.h"

namespace cassmc::runtime {

/// Courses side by side, as the entries take them: (latents x courses) x bins.
class Courses {
public:
  Courses(Eigen::Index latents, Eigen::Index count, Eigen::Index bins)
      : all(Eigen::MatrixXd::Zero(latents * count, bins)), latents(latents) {}

  auto operator[](Eigen::Index course) { return all.middleRows(course * latents, latents); }
  auto operator[](Eigen::Index course) const { return all.middleRows(course * latents, latents); }
  Eigen::Index count() const { return all.rows() / latents; }
  std::span<const double> values() const { return {all.data(), static_cast<size_t>(all.size())}; }
  void assign(std::span<const double> values) {
    std::ranges::copy(values.first(all.size()), all.data());
  }

  Eigen::MatrixXd all;
  Eigen::Index latents;
};

/// What a model's parameters say of its conditions.
struct KnownConditions {
  /// The courses are for bins that lie `binWidth` apart.
  KnownConditions(const BoundModel &model, double binWidth, int64_t bins);

  /// For the entries. A field has one doubt for all its latents.
  Doubts named(const Eigen::VectorXd &ofLatents) const;

  std::vector<FollowingComponent> components;
  Courses courses;
  Eigen::VectorXd sizes;   ///< How many training trials each course had. The trend has 0.
  Eigen::VectorXd between; ///< Each latent's share of variance between conditions.
  Eigen::MatrixXd doubts;  ///< Latents x courses.
  Eigen::VectorXd typicalDoubts;
};

/// Log densities of messages, less their trend.
struct ConditionScores {
  Eigen::MatrixXd ofCandidates; ///< Courses x trials.
  Eigen::VectorXd ofOwn;        ///< About a course for each trial, if they are given.
  Eigen::VectorXd ofNew;        ///< In a condition never met.
};

/// The first of the `candidates` is the trend, from which the others depart.
ConditionScores scoreConditions(const BoundModel &model, const Messages &messages,
                                const Courses &candidates, const Doubts &doubts,
                                const Courses *own = nullptr);

struct Weighing {
  std::shared_ptr<const Assignment> assignment;
  /// [trials, conditions], given that a trial is of one of them, and [trials] that it is of none.
  /// They are NaN for a trial without data or a label.
  Array probabilities, novelty;
};

/// By the trials' labels, and by their data where they have none. The segments start their trials.
Weighing weighConditions(const BoundModel &model, const Recording &recording,
                         std::span<const Segment> segments);

/// The recording's, or else the one that weighing gives. It is null for a model without conditions.
std::shared_ptr<const Assignment> assignmentFor(const BoundModel &model, const Recording &recording,
                                                std::span<const Segment> segments);

/// The course that each trial most probably has.
std::vector<int64_t> likeliestCourses(const Weighing &weighing);

} // namespace cassmc::runtime
