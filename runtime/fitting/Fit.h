// A whole fit: from the files that a user names to the fit file.
#pragma once

#include "runtime/fitting/Dimension.h"
#include "runtime/recording/Request.h"
#include "runtime/recording/fit/Checkpoint.h"

namespace cassmc::runtime {

struct FitRequest {
  std::vector<Request> sessions;
  bool adds = false; ///< Whether the one session is added to its request's fit.
  std::string output;
  std::optional<int64_t> epochs; ///< In place of the model file's.
  bool resume = false;
  std::optional<double> timeLimit;        ///< In seconds.
  std::optional<int64_t> checkpointEvery; ///< In epochs.
  bool errors = false;                    ///< Whether to add the standard errors.
};

struct FitOutcome {
  History history;
  double loss;
  int64_t resumedFrom; ///< The epochs that an earlier run had done.
  bool ranOutOfTime;
  Dimension dimension;
};

/// If training breaks down, it saves the best parameters until then, and fails.
FitOutcome fitToFile(const FitRequest &request, const Program &program, Device &device);

} // namespace cassmc::runtime
