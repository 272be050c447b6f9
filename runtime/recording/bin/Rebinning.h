#pragma once

#include <cstdint>
#include <optional>

namespace cassmc::runtime {

/// How a file's bins became the model's. A fit keeps it, so that later data is treated alike.
struct Rebinning {
  int64_t factor = 1;                     ///< Bins merged into one.
  std::optional<double> statedWidth = {}; ///< Before merging, if the file gave one.
};

} // namespace cassmc::runtime
