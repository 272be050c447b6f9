// From the file's trials and bins to the model's.
#pragma once

#include "runtime/recording/bin/Reshape.h"
#include "runtime/recording/choose/Reading.h"
#include "runtime/recording/fit/FitFile.h"

namespace cassmc::runtime {

struct Binning {
  Reshaping reshaping;
  Rebinning rebinning = {};
  std::string widthOrigin = {}; ///< "--bin-width", "--times", "file" or "fit"; empty if unknown.
  std::string timesLabel = {};  ///< Where uneven times come from.
  std::vector<std::string> remarks = {};
};

/// Gives `recording`, which came from `reading`, its times and bin width, cuts it into trials and
/// merges its bins. Only `counts` are summed.
Binning settleBins(Recording &recording, const Reading &reading, const Request &request,
                   const Fit &fit, bool counts);

} // namespace cassmc::runtime
