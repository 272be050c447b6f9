#include "runtime/fitting/start/Rhythm.h"

#include <unsupported/Eigen/FFT>

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>

namespace cassmc::runtime {
namespace {

constexpr int64_t longestWindow = 4096;
constexpr int64_t mostPeriodograms = 1024;
/// The spectrum is read at frequencies that are evenly spaced on a logarithmic scale.
constexpr int64_t pointsPerOctave = 24;

int64_t windowFor(std::span<const Segment> segments) {
  return std::min(longestWindow, longestOf(segments));
}

/// The mean periodogram of a sample of windows, from frequency 0 to one half.
std::vector<double> meanSpectrum(const Recording &recording, std::span<const Segment> segments,
                                 std::span<const ChannelScale> scales, int64_t window) {
  const std::vector<Segment> windows = cutIntoPieces(segments, window);
  const Recording sample = sampleChannels(
      recording, scales, std::max<int64_t>(mostPeriodograms / std::ssize(windows), 16));
  const int64_t stride = std::ssize(windows) * sample.channels / (2 * mostPeriodograms) + 1;
  // Padding samples the spectrum finely enough to place a peak between its natural frequencies.
  std::vector<double> series(4 * std::bit_ceil<size_t>(window)), power(series.size() / 2 + 1);
  std::vector<std::complex<double>> transform;
  Eigen::FFT<double> fft;
  double bins = 0;
  for (int64_t index = 0; index < std::ssize(windows); index += stride)
    for (int64_t channel = 0; channel < sample.channels; ++channel) {
      const Segment &part = windows[index];
      std::ranges::fill(series, 0);
      // Without a taper, the step between a drift's two ends would bury a faint rhythm.
      auto taper = [&](int64_t bin) {
        return std::numbers::sqrt2 * std::sin(std::numbers::pi * (static_cast<double>(bin) + 0.5) /
                                              static_cast<double>(part.bins));
      };
      for (int64_t bin = 0; bin < part.bins; ++bin)
        if (double value = sample.read(part.trial, part.first + bin)[channel]; !std::isnan(value))
          series[bin] = taper(bin) * value;
      fft.fwd(transform, series);
      for (size_t k = 0; k < power.size(); ++k)
        power[k] += std::norm(transform[k]);
      bins += static_cast<double>(part.bins);
    }
  for (double &value : power)
    value /= std::max(bins, 1.0);
  return power;
}

double periodAt(int64_t point) {
  return 2 * std::exp2(static_cast<double>(point) / pointsPerOctave);
}

/// The mean power between the neighbours of each point.
std::vector<double> bandPowers(const std::vector<double> &spectrum, int64_t window) {
  const int64_t last = std::ssize(spectrum) - 1;
  auto place = [&](int64_t point) {
    return std::min<int64_t>(last, std::llround(2 * static_cast<double>(last) / periodAt(point)));
  };
  std::vector<double> bands;
  for (int64_t point = 0; periodAt(point) <= static_cast<double>(window); ++point) {
    auto first = spectrum.begin() + place(point + 1), end = spectrum.begin() + place(point - 1) + 1;
    bands.push_back(std::accumulate(first, end, 0.0) / static_cast<double>(end - first));
  }
  return bands;
}

/// The median over as many points on either side, which a mere slope does not stand out from.
double backgroundAt(const std::vector<double> &bands, int64_t point) {
  const int64_t reach = std::min({pointsPerOctave, point, std::ssize(bands) - 1 - point});
  std::vector<double> around(bands.begin() + point - reach, bands.begin() + point + reach + 1);
  std::ranges::nth_element(around, around.begin() + reach);
  return around[reach];
}

} // namespace

PowerSpectrum measureSpectrum(const Recording &recording, std::span<const Segment> segments,
                              std::span<const ChannelScale> scales) {
  const int64_t window = windowFor(segments);
  PowerSpectrum spectrum{{}, bandPowers(meanSpectrum(recording, segments, scales, window), window)};
  while (spectrum.periods.size() < spectrum.powers.size())
    spectrum.periods.push_back(periodAt(std::ssize(spectrum.periods)));
  return spectrum;
}

std::vector<Rhythm> findRhythms(const Recording &recording, std::span<const Segment> segments,
                                std::span<const ChannelScale> scales) {
  const int64_t window = windowFor(segments);
  const std::vector<double> bands = measureSpectrum(recording, segments, scales).powers;
  const int64_t points = std::ssize(bands), reach = pointsPerOctave / 4;

  // The variance in each band beyond the background, at positive and negative frequencies.
  // A drift's chance bumps hold more of it than a faint rhythm, so Whittle's likelihood ranks them.
  std::vector<double> excess(points), evidence(points);
  for (int64_t point = 0; point < points; ++point) {
    const double width = 1 / periodAt(point) - 1 / periodAt(point + 1),
                 background = backgroundAt(bands, point);
    const double ratio = background > 0 ? std::max(bands[point] / background, 1.0) : 1;
    excess[point] = (bands[point] - background) * 2 * width;
    evidence[point] = (ratio - 1 - std::log(ratio)) * width * static_cast<double>(window);
  }

  std::vector<Rhythm> rhythms;
  for (int64_t point = 0; point < points; ++point) {
    const int64_t first = std::max<int64_t>(point - reach, 0),
                  end = std::min(point + reach + 1, points);
    auto around = [&](const std::vector<double> &values) {
      return std::reduce(values.begin() + first, values.begin() + end);
    };
    if (std::max_element(excess.begin() + first, excess.begin() + end) == excess.begin() + point &&
        around(excess) > 0)
      rhythms.push_back({periodAt(point), around(excess), around(evidence)});
  }
  std::ranges::sort(rhythms, std::greater(), &Rhythm::evidence);
  return rhythms;
}

} // namespace cassmc::runtime
