#pragma once

#include <cstdint>
#include <span>

namespace cassmc::runtime {

/// Tells sequences of numbers apart, with all NaNs alike and both zeros alike. `earlier` chains it
/// to another. Checkpoints store it, so it must never change.
uint64_t checksum(std::span<const double> values, uint64_t earlier = 0);

/// It is the sum of these two over any split into parts, where a part begins at index `first`.
uint64_t checksumOfLength(int64_t length, uint64_t earlier = 0);
uint64_t checksumOfPart(std::span<const double> part, int64_t first);

} // namespace cassmc::runtime
