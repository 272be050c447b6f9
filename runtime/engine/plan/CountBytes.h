// Counts as the entries take them. Each bin has a row of bytes that says how many of the
// recording's bins each channel sums, and then a row for each digit of that sum, the lowest first.
#pragma once

#include "runtime/base/Recording.h"

namespace cassmc::runtime {

double largestCount(const Recording &recording);

/// The rows that a bin needs, if no sum is larger than this.
int64_t bytesForCounts(double largest);

/// [2, rows]: what each row's byte adds to the sum, and to the number of bins.
std::vector<double> digitValues(int64_t rows);

/// Writes the rows of the sum of some bins.
void encodeCounts(const Recording &recording, const Segment &bins, std::span<std::byte> rows);

} // namespace cassmc::runtime
