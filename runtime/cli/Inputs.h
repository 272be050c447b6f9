#pragma once

#include "runtime/cli/Options.h"
#include "runtime/data/Rebinning.h"
#include "runtime/data/Reshape.h"
#include "runtime/device/Device.h"
#include "runtime/model/FitFile.h"

namespace cassmc::runtime {

/// Everything that a command's flags name, read and checked against each other.
struct Inputs {
  /// On the model's scale, with the channels that may not be used missing. For `simulate` it has
  /// sizes and times, but no values.
  Recording recording;
  ParameterLayout layout;
  /// From the fit file, --positions, --labels and the model file. Only the fit command may find it
  /// incomplete.
  Parameters parameters;
  std::map<std::string, Shape> storedShapes = {}; ///< Of the parameters in the fit file.
  bool counts = false;
  std::vector<int64_t> unobservedChannels = {}; ///< In training.
  std::optional<SetAside> setAside = {};        ///< In training.
  std::optional<Evidence> evidence = {};
  Preprocessing preprocessing = {}; ///< With the width, if that is learned.
  /// For `loss -o`: the derivative of a learned width's own objective.
  std::optional<double> smoothingSlope = {};
  std::optional<Recording> raw = {}; ///< For `evaluate` and `report`.
  Reshaping reshaping = {};
  Rebinning rebinning = {};
  uint64_t checksum = 0; ///< For `fit`: of the values before preprocessing.

  /// The recording on the data's scale, with nothing hidden.
  const Recording &asRead() const;
};

/// The device learns a smoothing width, which has to come before preprocessing.
Inputs readInputs(const Options &options, const Program &program, Device &device);

} // namespace cassmc::runtime
