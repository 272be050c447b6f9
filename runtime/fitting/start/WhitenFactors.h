#pragma once

#include "runtime/engine/calls/DeviceData.h"
#include "runtime/engine/program/Parameters.h"

namespace cassmc::runtime {

/// Mixes the starting loadings of factors of counts, so that their posterior on the first
/// `trainingCount` segments is as white as their prior. What is `known` stays as it is.
///
/// Rates are curved functions of the factors, so their principal components suggest more strong
/// factors than there are. An optimiser is very slow to merge them, since the likelihood does not
/// tell it how.
void whitenFactors(Parameters &start, const Parameters &known, Device &device,
                   const ParameterLayout &layout, DeviceData &data, int64_t trainingCount);

} // namespace cassmc::runtime
