// What estimates are compared with, read and checked against the recording.
#pragma once

#include "runtime/recording/Request.h"
#include "runtime/recording/bin/Reshape.h"

namespace cassmc::runtime {

struct Targets {
  std::optional<Recording> truth;
  std::optional<Recording> behavior; ///< Its variables are its channels.
  std::vector<int64_t> conditions;   ///< Of each trial, or -1 for none. Empty without the flag.
  std::vector<std::string> conditionNames; ///< By their numbers.
  std::optional<Recording> psth;           ///< Its conditions are its trials.
};

/// Each may have the recording's bins, or those that it had before `reshaping`.
Targets readTargets(const TargetRequest &wanted, const Request &request, const Recording &recording,
                    const Reshaping &reshaping);

/// [trials, bins], with no values if they are unknown. One long recording without a clock starts at
/// 0.
Array startsOfBins(const Recording &recording, const Reshaping &reshaping, bool knowsWidth);

Recording readBehavior(const std::string &argument, const Request &request,
                       const Recording &recording, Reshaping reshaping);

} // namespace cassmc::runtime
