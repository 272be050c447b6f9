// The command line of a compiled model.
#pragma once

#include "runtime/recording/Request.h"

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace cassmc::runtime {

enum class Command { Fit, Predict, Evaluate, CrossValidate, Report, Simulate, Loss, Inspect, Info };

struct Options {
  Command command = Command::Info;
  Request input;
  /// Of a fit: `input`, with each DATA and the flags that go with it. `input` then has the first's.
  std::vector<Request> sessions;
  std::optional<std::string> addTo;
  TargetRequest targets;
  std::optional<std::string> output;

  std::optional<int64_t> threads;
  std::string device = "auto";
  bool json = false;
  bool quiet = false;

  std::optional<int64_t> epochs;
  bool resume = false;
  bool errors = false;
  bool enoughFactors = false;
  std::optional<double> timeLimit;        ///< In seconds.
  std::optional<int64_t> checkpointEvery; ///< In epochs.
  bool filter = false;

  int64_t repeat = 1;

  int64_t samples = 0;
  bool parameterError = false;
  int64_t forecast = 0;
  std::optional<bool> splitVariance;
  bool boundVariance = false;
  std::vector<std::string> arrays;
  bool float32 = false;
  std::optional<std::string> atPositions, atTimes;

  std::optional<int64_t> folds;
  bool validation = false;
  bool baselines = true, blocks = false;
  std::optional<std::string> train; ///< A second recording, for a decoder or a submission.
  std::optional<std::string> trainBehavior;
  std::optional<std::string> nlb;

  std::optional<std::string> showChannels;
  std::optional<std::string> showTrials;
  std::optional<bool> refit; ///< Nothing leaves it to the recording's size.

  int64_t trials = 0;
  int64_t bins = 0;
};

/// `arguments` start with the program's name. Gives nothing once it has printed help or a version.
std::optional<Options> parseOptions(std::span<const char *const> arguments,
                                    const std::string &version);

} // namespace cassmc::runtime
