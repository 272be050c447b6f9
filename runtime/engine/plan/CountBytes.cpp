#include "runtime/engine/plan/CountBytes.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {

constexpr double base = 256;

double largestCount(const Recording &recording) {
  std::vector<double> ofRows(recording.trials * recording.bins);
  forEachRow(recording, [&](const BinValues &row, int64_t trial, int64_t bin) {
    double most = 0;
    for (double count : row)
      most = count > most ? count : most;
    ofRows[trial * recording.bins + bin] = most;
  });
  return std::ranges::max(ofRows);
}

int64_t bytesForCounts(double largest) { return 2 + std::ilogb(std::max(largest, 1.0)) / 8; }

std::vector<double> digitValues(int64_t rows) {
  std::vector<double> values(2 * rows);
  for (int64_t digit = 1; digit < rows; ++digit)
    values[digit] = std::pow(base, digit - 1);
  values[rows] = 1;
  return values;
}

void encodeCounts(const Recording &recording, const Segment &bins, std::span<std::byte> rows) {
  const int64_t channels = recording.channelsOf(bins.trial).count;
  auto *bytes = reinterpret_cast<uint8_t *>(rows.data());
  std::fill_n(bytes, channels, 0);
  std::vector<double> sums(channels);
  for (int64_t bin = bins.first; bin < bins.end(); ++bin) {
    const BinValues row = recording.readOwn(bins.trial, bin);
    const double *counts = row.data();
    for (int64_t i = 0; i < channels; ++i)
      sums[i] += std::isnan(counts[i]) ? 0 : counts[i];
    for (int64_t i = 0; i < channels; ++i)
      bytes[i] += std::isnan(counts[i]) ? 0 : 1;
  }
  for (int64_t row = 1; row < std::ssize(rows) / channels - 1; ++row)
    for (int64_t i = 0; i < channels; ++i) {
      const double higher = std::floor(sums[i] / base);
      bytes[row * channels + i] = static_cast<uint8_t>(sums[i] - base * higher);
      sums[i] = higher;
    }
  std::ranges::transform(sums, bytes + rows.size() - channels,
                         [](double digit) { return static_cast<uint8_t>(digit); });
}

} // namespace cassmc::runtime
