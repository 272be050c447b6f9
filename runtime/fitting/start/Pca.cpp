#include "runtime/fitting/start/Pca.h"

#include "runtime/base/Memory.h"
#include "runtime/base/ThreadPool.h"
#include "runtime/fitting/Spectrum.h"

namespace cassmc::runtime {
namespace {

using Eigen::MatrixXd, Eigen::MatrixXf;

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

/// A row for each held channel and a column for each window. A missing value counts as the mean.
MatrixXf averageWindows(const Recording &recording, std::span<const Segment> windows,
                        std::span<const ChannelScale> scales, int64_t length) {
  const ranks::Share held = recording.held();
  requireMemory(byteCount({held.count, std::ssize(windows)}, sizeof(float)),
                "finding starting values");
  MatrixXf averages = MatrixXf::Zero(held.count, std::ssize(windows));
  parallelFor(std::ssize(windows), [&](int64_t column) {
    const Segment &part = windows[column];
    // A short window is scaled to have as much noise as a full one.
    const double divisor = std::sqrt(part.bins * length);
    for (int64_t bin = part.first; bin < part.end(); ++bin) {
      const BinValues row = recording.read(part.trial, bin);
      for (int64_t channel = 0; channel < held.count; ++channel)
        if (const ChannelScale &scale = scales[held.first + channel];
            scale.varies && !std::isnan(row[channel]))
          averages(channel, column) +=
              static_cast<float>((row[channel] - scale.mean) / (scale.deviation * divisor));
    }
  });
  return averages;
}

/// Turns the averages of counts into logarithms, with the same slope at the mean. With half a count
/// added, the logarithm of a window's total is nearly unbiased for that of its rate.
void takeLogarithms(MatrixXf &averages, std::span<const Segment> windows,
                    std::span<const ChannelScale> scales, int64_t length) {
  parallelFor(averages.cols(), [&](int64_t column) {
    const auto bins = static_cast<double>(windows[column].bins);
    const double root = std::sqrt(bins * static_cast<double>(length));
    Eigen::ArrayXf units(averages.rows());
    for (int64_t channel = 0; channel < averages.rows(); ++channel)
      units[channel] = static_cast<float>((scales[channel].mean * bins + 0.5) /
                                          (scales[channel].deviation * root));
    averages.col(column) = units * (averages.col(column).array() / units).log1p();
  });
  const Eigen::VectorXf means = averages.rowwise().mean();
  averages.colwise() -= means;
}

/// The scatter matrix X X' / columns, of which a rank has the rows of its own channels. Sums are in
/// double precision, so that the ranks' order hardly shows, and in tasks of fixed size.
class Scatter {
public:
  Scatter(const Recording &recording, MatrixXf x) : recording(recording), x(std::move(x)) {}

  MatrixXd times(const MatrixXd &basis) const {
    MatrixXd scores = MatrixXd::Zero(x.cols(), basis.cols());
    MatrixXd result = MatrixXd::Zero(x.rows(), basis.cols());
    parallelRanges(x.cols(), tile, [&](int64_t column, int64_t) {
      for (int64_t row = 0; row < x.rows(); row += tile) {
        const MatrixXd part = tileAt(row, column);
        scores.middleRows(column, part.cols()).noalias() +=
            part.transpose() * basis.middleRows(row, part.rows());
      }
    });
    scores = pooled(std::move(scores)) / static_cast<double>(x.cols());
    parallelRanges(x.rows(), tile, [&](int64_t row, int64_t) {
      for (int64_t column = 0; column < x.cols(); column += tile) {
        const MatrixXd part = tileAt(row, column);
        result.middleRows(row, part.rows()).noalias() +=
            part * scores.middleRows(column, part.cols());
      }
    });
    return result;
  }

  double trace() const {
    return recording.pooled(x.cast<double>().squaredNorm()) / static_cast<double>(x.cols());
  }

  MatrixXd pooled(MatrixXd sums) const {
    recording.pool({sums.data(), static_cast<size_t>(sums.size())});
    return sums;
  }

  /// A direction that only rounding has left in `columns` becomes zero.
  MatrixXd orthonormalised(const MatrixXd &columns) const {
    const Spectrum gram(pooled(columns.transpose() * columns));
    const Eigen::ArrayXd values = gram.values;
    const Eigen::VectorXd scales = (values > 1e-13 * values[0]).select(values.rsqrt(), 0);
    return columns * MatrixXd(gram.vectors * scales.asDiagonal());
  }

private:
  static constexpr int64_t tile = 128;

  MatrixXd tileAt(int64_t row, int64_t column) const {
    return x.block(row, column, std::min(tile, x.rows() - row), std::min(tile, x.cols() - column))
        .cast<double>();
  }

  const Recording &recording;
  MatrixXf x;
};

} // namespace

// Randomised subspace iteration (Halko, Martinsson and Tropp, 2011).
Array principalLoadings(const Recording &recording, std::span<const Segment> segments,
                        std::span<const ChannelScale> scales, int64_t window, bool logarithmic,
                        int64_t count, Random &random) {
  const ranks::Share held = recording.held();
  const std::vector<Segment> windows = chooseWindows(recording, segments, window);
  MatrixXf averages = averageWindows(recording, windows, scales, window);
  if (logarithmic)
    takeLogarithms(averages, windows, scales.subspan(held.first), window);
  const Scatter scatter(recording, std::move(averages));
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
