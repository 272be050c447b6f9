#include "runtime/fitting/start/Timescale.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {
namespace {

// A sample is enough for one starting value.
constexpr int64_t mostChannels = 256;
constexpr int64_t mostPairs = 20000 * mostChannels;

struct Correlation {
  double value;
  double standardError;
};

class Autocorrelation {
public:
  Autocorrelation(const Recording &recording, std::span<const Segment> segments,
                  std::span<const ChannelScale> scales)
      : sample(sampleChannels(recording, scales, mostChannels)), segments(segments) {
    int64_t rows = 0;
    for (const Segment &segment : segments)
      rows += segment.bins;
    rowStride = rows * sample.channels / mostPairs + 1;
  }

  /// The mean of `term` over the pairs of values that are `lag` apart.
  template <typename Term = std::multiplies<>>
  Correlation at(int64_t lag, Term term = {}) const {
    double sum = 0, pairs = 0;
    for (const Segment &segment : segments)
      for (int64_t bin = segment.first; bin + lag < segment.end(); bin += rowStride) {
        const BinValues early = sample.read(segment.trial, bin),
                        late = sample.read(segment.trial, bin + lag);
        for (int64_t channel = 0; channel < sample.channels; ++channel)
          if (const double value = term(early[channel], late[channel]); !std::isnan(value)) {
            sum += value;
            ++pairs;
          }
      }
    return pairs > 0 ? Correlation{sum / pairs, 1 / std::sqrt(pairs)} : Correlation{NAN, NAN};
  }

private:
  Recording sample;
  std::span<const Segment> segments;
  int64_t rowStride;
};

} // namespace

double correlationBins(const Recording &recording, std::span<const Segment> segments,
                       std::span<const ChannelScale> scales) {
  const Autocorrelation autocorrelation(recording, segments, scales);
  const int64_t longest = longestOf(segments);
  double peak = 0, previous = 0, previousLag = 1;
  for (int64_t lag = 1; 2 * lag <= longest; lag += 1 + lag / 4) {
    auto [value, standardError] = autocorrelation.at(lag);
    // Refractory spikes start out uncorrelated, so the search begins at the first clear rise.
    if (std::isnan(value) || (peak == 0 && value < 4 * standardError))
      continue;
    peak = std::max(peak, value);
    if (value < peak / 2)
      return std::lerp(previousLag, static_cast<double>(lag),
                       (previous - peak / 2) / (previous - value));
    previous = value;
    previousLag = static_cast<double>(lag);
  }
  return previousLag;
}

/// From a lag to its double, mean squared changes grow most at the lag where a decay halves. A
/// drift makes them grow again later, or at least keeps them from levelling off.
double decayBins(const Recording &recording, std::span<const Segment> segments,
                 std::span<const ChannelScale> scales) {
  const Autocorrelation pairs(recording, segments, scales);
  auto change = [&](int64_t lag) {
    return pairs.at(lag, [](double early, double late) { return (late - early) * (late - early); })
        .value;
  };
  const int64_t longest = longestOf(segments);
  double middle = change(2), growth = middle - change(1), flattest = INFINITY, found = 1;
  for (int64_t lag = 1; 8 * lag <= longest && flattest >= 1 && growth > 0; lag *= 2) {
    const double next = change(4 * lag) - middle;
    if (next / growth < flattest) {
      flattest = next / growth;
      found = static_cast<double>(lag);
    }
    middle += next;
    growth = next;
  }
  return found;
}

} // namespace cassmc::runtime
