#include "runtime/base/Statistics.h"

#include "runtime/base/ThreadPool.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <unordered_map>

namespace cassmc::runtime {
namespace {

/// One accumulator for each channel, which is given that channel's values in order.
template <typename Accumulator>
std::vector<Accumulator> accumulateChannels(const Recording &recording,
                                            std::span<const Segment> segments) {
  const int64_t held = recording.held().count;
  // A file is best read in long runs.
  const int64_t channelsPerTask = std::clamp<int64_t>(held / 8, 256, 4096);
  std::vector<Accumulator> accumulators(held);
  parallelRanges(held, channelsPerTask, [&](int64_t first, int64_t last) {
    for (const Segment &segment : segments)
      for (int64_t bin = segment.first; bin < segment.end(); ++bin) {
        Accumulator *next = &accumulators[first];
        for (double value : recording.read(segment.trial, bin, first, last - first)) {
          if (!std::isnan(value))
            next->add(value);
          ++next;
        }
      }
  });
  return recording.ofAllChannels(std::move(accumulators));
}

/// Sums are taken about the first value, so that a large offset costs no accuracy.
class ShiftedSums {
public:
  void add(double value) {
    if (count++ == 0)
      shift = value;
    sum += value - shift;
    squares += (value - shift) * (value - shift);
  }

  Moments moments() const {
    if (count == 0)
      return {};
    double offset = sum / static_cast<double>(count);
    double variance = squares / static_cast<double>(count) - offset * offset;
    double rounding = 1e-14 * shift;
    return {count, shift + offset, variance <= rounding * rounding ? 0 : variance};
  }

private:
  int64_t count = 0;
  double shift = 0, sum = 0, squares = 0;
};

struct Runs {
  int64_t count = 0, changes = 0, current = 0, longest = 0;
  double previous = 0;
  uint64_t hash = 0;

  void add(double value) {
    bool changed = count++ > 0 && value != previous;
    changes += changed;
    current = changed ? 1 : current + 1;
    longest = std::max(longest, current);
    previous = value;
    hash = (hash ^ (hash >> 29) ^ std::bit_cast<uint64_t>(value)) * 0x9e3779b97f4a7c15 + 1;
  }

  /// Sparse spikes are still for long too, so the run is held against the rate of change elsewhere.
  bool flatlines() const {
    constexpr int64_t many = 25;
    return 4 * longest >= count && changes >= many && changes * longest >= many * (count - longest);
  }
};

} // namespace

std::vector<Moments> channelMoments(const Recording &recording, std::span<const Segment> segments) {
  std::vector<Moments> moments(recording.channels);
  std::ranges::transform(accumulateChannels<ShiftedSums>(recording, segments), moments.begin(),
                         &ShiftedSums::moments);
  return moments;
}

std::vector<int64_t> evenlySpread(int64_t count, int64_t wanted) {
  std::vector<int64_t> numbers(std::clamp<int64_t>(wanted, 0, count));
  for (int64_t index = 1; index < std::ssize(numbers); ++index)
    numbers[index] = index * (count - 1) / (std::ssize(numbers) - 1);
  return numbers;
}

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

OddChannels findOddChannels(const Recording &recording) {
  std::vector<Runs> channels = accumulateChannels<Runs>(recording, wholeTrials(recording));
  OddChannels odd;
  std::unordered_map<uint64_t, double> times;
  for (int64_t channel = 0; channel < recording.channels; ++channel) {
    const Runs &runs = channels[channel];
    if (runs.count == 0)
      odd.unobserved.push_back(channel);
    else if (runs.changes == 0)
      odd.constant.push_back(channel);
    else if (++times[runs.hash] > 1)
      odd.duplicate.push_back(channel);
    else if (runs.flatlines())
      odd.flatlining.push_back(channel);
  }
  for (const Runs &runs : channels)
    odd.copies.push_back(runs.changes > 0 ? times.at(runs.hash) : 1);
  return odd;
}

} // namespace cassmc::runtime
