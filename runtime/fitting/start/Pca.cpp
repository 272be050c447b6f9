#include "runtime/fitting/start/Pca.h"

#include "runtime/base/Memory.h"
#include "runtime/fitting/Spectrum.h"
#include "runtime/fitting/start/DeviceRows.h"

namespace cassmc::runtime {
namespace {

using Eigen::MatrixXd;

constexpr int64_t oversampling = 9;

/// All that there are, or an even sample of them if they would take much memory.
std::vector<Segment> chooseWindows(const Recording &recording, std::span<const Segment> segments,
                                   int64_t length) {
  constexpr int64_t mostEntries = 1 << 25, fewest = 256;
  const int64_t most = std::max(mostEntries / recording.channels, fewest);
  std::vector<Segment> all, chosen;
  for (const Segment &segment : segments)
    for (int64_t first = segment.first; first < segment.end(); first += length)
      all.push_back({segment.trial, first, std::min(length, segment.end() - first)});
  for (int64_t index = 0, count = std::min(most, std::ssize(all)); index < count; ++index)
    chosen.push_back(all[index * std::ssize(all) / count]);
  return chosen;
}

/// A window's standardised average of each held channel. A missing value counts as the mean.
void averageWindow(const Recording &recording, const Segment &window,
                   std::span<const ChannelScale> scales, int64_t length,
                   std::span<float> averages) {
  std::vector<double> sums(scales.size());
  for (int64_t bin = window.first; bin < window.end(); ++bin)
    for (size_t channel = 0; double value : recording.read(window.trial, bin)) {
      sums[channel] += std::isnan(value) ? 0 : value - scales[channel].mean;
      ++channel;
    }
  // A short window is scaled to have as much noise as a full one.
  const double divisor = std::sqrt(window.bins * length);
  std::ranges::transform(
      sums, scales, averages.begin(), [&](double sum, const ChannelScale &scale) {
        return scale.varies ? static_cast<float>(sum / (scale.deviation * divisor)) : 0;
      });
}

/// Turns the averages of counts into logarithms, with the same slope at the mean. With half a count
/// added, the logarithm of a window's total is nearly unbiased for that of its rate.
void takeLogarithms(const Segment &window, std::span<const ChannelScale> scales, int64_t length,
                    std::span<float> averages) {
  const auto bins = static_cast<double>(window.bins);
  const double root = std::sqrt(bins * static_cast<double>(length));
  Eigen::ArrayXf units(averages.size());
  std::ranges::transform(scales, units.begin(), [&](const ChannelScale &scale) {
    return static_cast<float>((scale.mean * bins + 0.5) / (scale.deviation * root));
  });
  auto values = Eigen::ArrayXf::Map(averages.data(), units.size());
  values = units * (values / units).log1p();
}

/// The scatter matrix of the windows' averages, of which a rank has the rows of its own channels.
/// Logarithms are taken about their mean.
class Scatter {
public:
  Scatter(Surveyor where, const Recording &recording, std::span<const Segment> windows,
          std::span<const ChannelScale> scales, int64_t length, bool logarithmic)
      : recording(recording), count(static_cast<double>(windows.size())),
        squares(std::ssize(windows)),
        rows(where, recording.channels, std::ssize(windows),
             [&](int64_t row, std::span<float> averages) {
               averageWindow(recording, windows[row], scales, length, averages);
               if (logarithmic)
                 takeLogarithms(windows[row], scales, length, averages);
               squares[row] = Eigen::VectorXf::Map(averages.data(), std::ssize(averages))
                                  .cast<double>()
                                  .squaredNorm();
             }),
        mean(logarithmic ? rows.total() / count : MatrixXd(MatrixXd::Zero(std::ssize(scales), 1))) {
  }

  MatrixXd times(const MatrixXd &basis) const {
    return rows.scatter(basis) / count - mean.lazyProduct(pooled(mean.transpose() * basis));
  }

  double trace() const { return recording.pooled(squares.mean() - mean.squaredNorm()); }

  MatrixXd pooled(MatrixXd sums) const {
    recording.pool({sums.data(), static_cast<size_t>(sums.size())});
    return sums;
  }

  /// A direction that only rounding has left in `columns` becomes zero.
  MatrixXd orthonormalised(const MatrixXd &columns) const {
    return columns * Spectrum(pooled(columns.transpose() * columns)).whitening(1e-13);
  }

private:
  const Recording &recording;
  double count;
  Eigen::VectorXd squares;
  DeviceRows rows;
  MatrixXd mean;
};

} // namespace

// Randomised subspace iteration (Halko, Martinsson and Tropp, 2011).
Array principalLoadings(Surveyor where, const Recording &recording,
                        std::span<const Segment> segments, std::span<const ChannelScale> scales,
                        int64_t window, bool logarithmic, int64_t count, Random &random) {
  const ranks::Share held = recording.held();
  const std::vector<Segment> windows = chooseWindows(recording, segments, window);
  if (!where.device.hasOwnMemory())
    requireMemory(byteCount({held.count, std::ssize(windows)}, sizeof(float)),
                  "finding starting values");
  const Scatter scatter(where, recording, windows, scales.subspan(held.first, held.count), window,
                        logarithmic);
  const int64_t channels = recording.channels, width = std::min(channels, count + oversampling);
  MatrixXd basis, image(held.count, width);
  for (int64_t column = 0; column < width; ++column)
    for (int64_t channel = 0; channel < channels; ++channel)
      if (const double draw = random.normal(); channel >= held.first && channel < held.end())
        image(channel - held.first, column) = draw;
  // Logarithms are taken where there are many counts, whose components stand out at once.
  const int powerIterations = logarithmic ? 1 : 3;
  for (int iteration = 0; iteration <= powerIterations; ++iteration) {
    // The second pass mends what the Gram matrix's rounding left.
    basis = scatter.orthonormalised(scatter.orthonormalised(image));
    image = scatter.times(basis);
  }
  const Spectrum spectrum(scatter.pooled(basis.transpose() * image));
  const MatrixXd directions = basis * spectrum.vectors;
  const MatrixXd sums = scatter.pooled(directions.colwise().sum());

  // As in probabilistic PCA, the variance left over is noise, which the kept directions have too.
  const int64_t kept = std::min(count, width);
  const double total = scatter.trace();
  const double noise = std::max(0.0, total - spectrum.values.head(kept).sum()) /
                       static_cast<double>(std::max<int64_t>(channels - kept, 1));
  std::vector<double> loadings(held.count * count);
  for (int64_t component = 0; component < kept; ++component) {
    const double signal = spectrum.values[component] - noise;
    if (signal <= 1e-5 * total) // No more than rounding.
      break;
    const double length = std::copysign(std::sqrt(signal), sums(component));
    for (int64_t channel = 0; channel < held.count; ++channel)
      if (scales[held.first + channel].varies)
        loadings[channel * count + component] = length * directions(channel, component);
  }
  return {{channels, count}, recording.ofAllChannels(std::move(loadings))};
}

} // namespace cassmc::runtime
