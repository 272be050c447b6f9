// All the scores of a fit on a recording. docs/evaluation.md defines each.
#pragma once

#include "runtime/engine/device/Device.h"
#include "runtime/recording/Request.h"

#include <variant>

namespace cassmc::runtime {

/// Each member is the flag of that name.
struct EvaluationRequest {
  Request input;
  TargetRequest targets;
  std::optional<int64_t> folds;
  bool validation = false;
  std::optional<std::string> train, trainBehavior;
  int64_t samples = 0;
  std::optional<std::string> output; ///< For what is decoded.
};

struct Score {
  std::string name;
  std::variant<bool, int64_t, double> value; ///< A number is finite.
};

std::vector<Score> evaluate(const EvaluationRequest &request, const Program &program,
                            Device &device);

} // namespace cassmc::runtime
