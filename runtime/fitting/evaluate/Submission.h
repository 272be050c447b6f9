// Rates in the layout that the Neural Latents Benchmark judges.
#pragma once

#include "runtime/fitting/predict/FittedModel.h"

namespace cassmc::runtime {

struct SubmissionRequest {
  std::string name; ///< Of the data set.
  std::vector<int64_t> heldOut;
  int64_t forwardBins = 0;
};

/// Both recordings are on the model's scale.
void writeSubmission(const FittedModel &model, Recording evaluation, Recording training,
                     const SubmissionRequest &request, const std::string &path);

} // namespace cassmc::runtime
