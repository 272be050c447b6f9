#include "runtime/base/Checksum.h"

#include "runtime/base/ThreadPool.h"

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

uint64_t checksumOfLength(int64_t length, uint64_t earlier) { return scramble(earlier + length); }

uint64_t checksumOfPart(std::span<const double> part, int64_t first) {
  uint64_t sum = 0;
  for (double value : part)
    sum += scramble(canonicalBits(value) + goldenRatio * ++first);
  return sum;
}

uint64_t checksum(std::span<const double> values, uint64_t earlier) {
  std::atomic<uint64_t> total = checksumOfLength(std::ssize(values), earlier);
  parallelRanges(std::ssize(values), int64_t{1} << 18, [&](int64_t first, int64_t last) {
    total += checksumOfPart(values.subspan(first, last - first), first);
  });
  return total;
}

} // namespace cassmc::runtime
