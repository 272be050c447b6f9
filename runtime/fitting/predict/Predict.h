#pragma once

#include "runtime/fitting/predict/Elsewhere.h"
#include "runtime/fitting/predict/ExactVariance.h"
#include "runtime/fitting/predict/PredictionFile.h"

namespace cassmc::runtime {

struct PredictionRequest {
  Job job = Job::Smoother;
  int64_t forecastBins = 0;
  int64_t samples = 0; ///< Of the smoother only.
  bool samplesHaveParameterError = false;
  uint64_t seed = 0;
  VarianceSplit split = VarianceSplit::WhereQuick;
  Elsewhere elsewhere = {};
  OutputForm form = {};
  Codings codings = {};
  std::vector<std::string> conditions = {}; ///< Their labels, if the fit has any.
};

/// What --arrays may name.
std::vector<std::string> namesOfPredictedArrays();

/// Writes the file that docs/outputs.md describes. The recording is on the model's scale.
void writePrediction(const FittedModel &model, Recording recording,
                     const PredictionRequest &request, const std::string &path);

} // namespace cassmc::runtime
