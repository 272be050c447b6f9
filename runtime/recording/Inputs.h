// The way in: from what a user names to a recording, and the parameters that go with it.
#pragma once

#include "runtime/recording/Request.h"
#include "runtime/recording/bin/Reshape.h"
#include "runtime/recording/fit/FitFile.h"

namespace cassmc::runtime {

enum class Use {
  Training,   ///< Parameters may be lacking.
  Validating, ///< The same, with any positions, and with the held-out channels left in.
  Inference,
  Showing, ///< The recording is also kept as it was read,
  Scoring, ///< and then in memory.
};

inline bool trains(Use use) { return use == Use::Training || use == Use::Validating; }
inline bool hasBaselines(Use use) { return use == Use::Validating || use == Use::Showing; }

/// Everything that a request names, read and checked against each other.
struct Inputs {
  /// The channels that may not be used are missing. One to simulate has sizes and times, but no
  /// values.
  Recording recording;
  ParameterLayout layout;
  /// From the fit file, --positions, --labels and the model file.
  Parameters parameters;
  std::string fitFile = {};
  std::map<std::string, Shape> storedShapes = {}; ///< Of the parameters in that file.
  Codings codings = {};
  std::vector<std::string> conditions = {};  ///< Their labels, unless they are to be found.
  std::vector<std::string> trialLabels = {}; ///< From --conditions.
  bool counts = false;
  std::vector<int64_t> heldOut = {};
  std::vector<int64_t> unobservedChannels = {}; ///< In training.
  std::vector<double> copies = {};              ///< In training.
  std::optional<SetAside> setAside = {};        ///< In training.
  std::optional<Evidence> evidence = {};
  Parameters standardErrors = {};
  TrainingData trainedOn = {};
  /// For the baselines: [channels, any], or empty if some channel has no known position.
  Array places = {};
  Preprocessing preprocessing = {}; ///< With the width, if that is a parameter and is known.
  std::optional<Recording> raw = {};
  Reshaping reshaping = {};
  Rebinning rebinning = {};
  uint64_t checksum = 0; ///< For training: of the values before preprocessing.

  /// The recording on the data's scale, with nothing hidden.
  const Recording &asRead() const;
};

/// The recording is on the data's scale.
Inputs readInputs(const Request &request, Use use, const Program &program);
/// With `fit` in place of the file that the request names.
Inputs readInputs(const Request &request, Use use, const Program &program, const Fit &fit);

/// With the recording smoothed and transformed.
Inputs onModelScale(Inputs inputs);

/// Other `data` for inference, read as `like` was and on the model's scale.
Inputs readAlike(Request request, const std::string &data, const Recording &like,
                 const Program &program);

Inputs inputsToSimulate(const Request &request, int64_t trials, int64_t bins,
                        const Program &program);

} // namespace cassmc::runtime
