// The inputs' weights start before all else, which then starts from what they leave.
#pragma once

#include "runtime/engine/program/Parameters.h"
#include "runtime/fitting/inputs/Regression.h"
#include "runtime/fitting/inputs/Regressors.h"

namespace cassmc::runtime {

class WeightStart {
public:
  WeightStart(const Settings &settings, const ParameterLayout &layout, const Recording &recording,
              std::span<const Segment> training, std::span<const ChannelScale> scales);

  /// Adds the channels' weights and their prior, where `values` lacks them, and gives the recording
  /// without their effect. That refers to this object, and is nothing if no input drives the
  /// channels.
  std::optional<Recording> startChannels(Parameters &values);

  /// Once the rest has started from that, adds what drives the factors. It allows for the weights
  /// in the baselines and loadings that were not `known`.
  void finish(Parameters &values, const Parameters &known) const;

private:
  void startDrives(Parameters &values, const Parameters &known, const Slot &slot) const;

  const Settings &settings;
  const ParameterLayout &layout;
  const Recording &recording;
  RegressorMoments moments;
  Regression regression;
  std::vector<ranks::Share> places; ///< Of each input among the moments' rows.
  Eigen::VectorXd variances;        ///< Of the prior.
  Eigen::MatrixXd slopes;           ///< Regressors x channels, on the model's scale.
  Eigen::MatrixXd effects;          ///< The same, of what is taken out of the recording.
};

} // namespace cassmc::runtime
