// A linear regression of each channel on a few known signals, which is where weights start.
#pragma once

#include "runtime/fitting/start/ChannelScales.h"

#include <Eigen/Core>

namespace cassmc::runtime {

/// It is of each channel's departure from its mean, in units of its deviation, or for counts as a
/// share of that mean, which is nearly that of the log rate.
class Regression {
public:
  using Signals = std::function<Eigen::MatrixXd(const Segment &)>;

  /// `signals` gives their values, as signals x bins. `scatter` is about their `means`.
  Regression(const Recording &recording, std::span<const Segment> segments,
             std::span<const ChannelScale> scales, bool logRates, const Signals &signals,
             const Eigen::VectorXd &means, Eigen::MatrixXd scatter);

  /// Signals x channels, in those units, under a normal prior with a variance for each signal.
  Eigen::MatrixXd weights(const Eigen::VectorXd &variances) const;

  /// The prior that gives the data the most evidence, with one variance for each of some groups.
  /// The signals outside them keep their `variances`.
  Eigen::VectorXd bestPrior(Eigen::VectorXd variances, std::span<const ranks::Share> groups) const;

  Eigen::VectorXd units;       ///< Of each channel, on the model's scale.
  Eigen::VectorXd information; ///< In one bin, about a channel's signal in those units.

private:
  struct Solution {
    Eigen::MatrixXd weights;
    Eigen::VectorXd determined; ///< Summed over the channels: the share that the data decide.
  };
  Solution solve(const Eigen::VectorXd &variances) const;

  Eigen::MatrixXd scatter;
  Eigen::MatrixXd products; ///< Signals x channels, as if every bin were observed.
};

} // namespace cassmc::runtime
