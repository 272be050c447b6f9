#pragma once

#include <cstdint>

namespace cassmc::runtime {

/// Consecutive bins of one trial, which the model treats as a trial of their own.
struct Segment {
  int64_t trial = 0;
  int64_t first = 0;
  int64_t bins = 0;

  int64_t end() const { return first + bins; }
  bool operator==(const Segment &) const = default;
};

} // namespace cassmc::runtime
