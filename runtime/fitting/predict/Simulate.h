#pragma once

#include "runtime/base/Recording.h"
#include "runtime/fitting/predict/FittedModel.h"

namespace cassmc::runtime {

/// Writes a recording drawn from the model, with the sizes and times of `blank`, whose values
/// are not looked at.
void writeSimulation(const FittedModel &model, const Recording &blank, uint64_t seed,
                     const std::string &path);

} // namespace cassmc::runtime
