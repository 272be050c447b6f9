#pragma once

#include <cstdint>
#include <span>

namespace cassmc::runtime {

/// Tells sequences of numbers apart, with all NaNs alike and both zeros alike. `earlier` chains it
/// to another. Checkpoints store it, so it must never change.
uint64_t checksum(std::span<const double> values, uint64_t earlier = 0);

} // namespace cassmc::runtime
