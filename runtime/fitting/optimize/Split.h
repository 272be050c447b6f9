#pragma once

#include "runtime/base/Recording.h"

namespace cassmc::runtime {

struct Split {
  std::vector<Segment> training;
  std::vector<Segment> validation;
};

/// Sets aside `share` of the trials at random or, if that rounds to none, of each trial's end.
/// Something is always left to train on; very short data gets no validation.
Split splitForValidation(const Recording &recording, double share, uint64_t seed);

} // namespace cassmc::runtime
