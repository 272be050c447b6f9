// Rates in the layout that the Neural Latents Benchmark judges.
#pragma once

#include "runtime/data/Recording.h"
#include "runtime/io/Hdf5Writer.h"
#include "runtime/predict/FittedModel.h"

namespace cassmc::runtime {

/// Writes PREFIX_heldin and PREFIX_heldout for every bin of the recording, padding included, and
/// with `forwardBins` the same for that many later bins, with _forward after their names.
void writeSubmittedRates(Hdf5Writer &writer, const std::string &prefix, const FittedModel &model,
                         Recording recording, std::span<const int64_t> heldOut,
                         int64_t forwardBins);

} // namespace cassmc::runtime
