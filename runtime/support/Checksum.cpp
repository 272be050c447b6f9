#include "runtime/support/Checksum.h"

#include "runtime/support/ThreadPool.h"

#include <bit>
#include <cmath>

namespace cassmc::runtime {
namespace {

constexpr uint64_t goldenRatio = 0x9e3779b97f4a7c15;

/// SplitMix64's finaliser: one to one, and each bit of the input reaches every bit of the output.
uint64_t scramble(uint64_t bits) {
  bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
  bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
  return bits ^ (bits >> 31);
}

uint64_t canonicalBits(double value) {
  return std::isnan(value) ? ~uint64_t{0} : std::bit_cast<uint64_t>(value + 0.0);
}

} // namespace

uint64_t checksum(std::span<const double> values, uint64_t earlier) {
  // A sum of terms that each know their place can be added up in any order.
  std::atomic<uint64_t> total = scramble(earlier + values.size());
  parallelRanges(std::ssize(values), int64_t{1} << 18, [&](int64_t first, int64_t last) {
    uint64_t sum = 0;
    for (int64_t index = first; index < last; ++index)
      sum += scramble(canonicalBits(values[index]) + goldenRatio * (index + 1));
    total += sum;
  });
  return total;
}

} // namespace cassmc::runtime
