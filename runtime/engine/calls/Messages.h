// What a trial's data say of each latent in each bin, whatever the model's filter and likelihood.
#pragma once

#include "runtime/engine/calls/BoundModel.h"
#include "runtime/engine/calls/Sites.h"
#include "runtime/engine/plan/Plan.h"

#include <Eigen/Core>

namespace cassmc::runtime {

/// The matrices are latents x bins, of the components that follow conditions side by side.
struct Message {
  /// From a posterior's `mean`, and the slope `pull` and curvature `precision` that the data give
  /// it.
  Message(int64_t trial, Eigen::MatrixXd mean, const Eigen::MatrixXd &pull,
          Eigen::MatrixXd precision);

  int64_t trial;
  Eigen::MatrixXd means;
  Eigen::MatrixXd values, precisions; ///< As if the latents were observed.
};

struct Messages {
  std::vector<Message> ofTrials; ///< In the order of the trials.
  std::vector<double> steps;     ///< Of the longest.

  Eigen::Index latents() const { return ofTrials.front().values.rows(); }
  Eigen::Index bins() const { return std::ssize(steps); }

  /// Leaves only what courses can explain.
  void subtractDrives(const BoundModel &model, const Design &design);
};

/// A component that follows conditions, and where its latents lie among all.
struct FollowingComponent {
  std::string name;
  const Slot *courses, *odds;
  ranks::Share latents;
};
std::vector<FollowingComponent> followingComponents(const ParameterLayout &layout);

/// Every trial is of a condition never met.
std::shared_ptr<Assignment> allNew(const ParameterLayout &layout, int64_t trials);

/// The segments start their trials. Each is taken to be of a condition never met, so that the
/// messages favour none.
Messages gatherMessages(const BoundModel &model, const Recording &recording,
                        std::span<const Segment> segments);

} // namespace cassmc::runtime
