#include "runtime/train/Pca.h"

#include "runtime/abi/cassmc_abi.h"
#include "runtime/support/Memory.h"
#include "runtime/support/ThreadPool.h"

#include <Eigen/QR>

namespace cassmc::runtime {
namespace {

using Eigen::MatrixXf;

constexpr int64_t oversampling = 9;
constexpr int powerIterations = 3;
constexpr int64_t columnsPerTask = 256;

/// One column for each window. A missing value counts as the channel's mean.
MatrixXf averageWindows(const Recording &recording, std::span<const Segment> segments,
                        std::span<const ChannelScale> scales, int64_t window) {
  std::vector<Segment> windows;
  for (const Segment &segment : segments)
    for (int64_t first = segment.first; first < segment.end(); first += window)
      windows.push_back({segment.trial, first, std::min(window, segment.end() - first)});
  requireMemory(byteCount({recording.channels, std::ssize(windows)}, sizeof(float)),
                "finding starting values");

  MatrixXf averages = MatrixXf::Zero(recording.channels, std::ssize(windows));
  parallelFor(std::ssize(windows), [&](int64_t column) {
    const Segment &part = windows[column];
    // A short window is scaled to have as much noise as a full one.
    const double divisor = std::sqrt(part.bins * window);
    for (int64_t bin = part.first; bin < part.end(); ++bin) {
      std::span<const double> row = recording.row(part.trial, bin);
      for (int64_t channel = 0; channel < recording.channels; ++channel)
        if (const ChannelScale &scale = scales[channel]; scale.varies && !std::isnan(row[channel]))
          averages(channel, column) +=
              static_cast<float>((row[channel] - scale.mean) / (scale.deviation * divisor));
    }
  });
  return averages;
}

/// X Xᵀ basis, in tasks that do not depend on the number of threads.
MatrixXf applyScatter(const MatrixXf &x, const MatrixXf &basis) {
  MatrixXf scores(x.cols(), basis.cols()), result(x.rows(), basis.cols());
  parallelRanges(x.cols(), columnsPerTask, [&](int64_t first, int64_t last) {
    scores.middleRows(first, last - first).noalias() =
        x.middleCols(first, last - first).transpose() * basis;
  });
  parallelRanges(x.rows(), columnsPerTask, [&](int64_t first, int64_t last) {
    result.middleRows(first, last - first).noalias() = x.middleRows(first, last - first) * scores;
  });
  return result;
}

MatrixXf orthonormalised(const MatrixXf &columns) {
  return Eigen::HouseholderQR<MatrixXf>(columns).householderQ() *
         MatrixXf::Identity(columns.rows(), columns.cols());
}

} // namespace

// Randomised subspace iteration (Halko, Martinsson and Tropp, 2011).
Array principalLoadings(const Recording &recording, std::span<const Segment> segments,
                        std::span<const ChannelScale> scales, int64_t window, int64_t count,
                        Random &random) {
  const MatrixXf x = averageWindows(recording, segments, scales, window);
  const int64_t channels = x.rows(), width = std::min(channels, count + oversampling);
  MatrixXf basis, image(channels, width);
  for (float &entry : image.reshaped())
    entry = static_cast<float>(random.normal());
  for (int iteration = 0; iteration <= powerIterations; ++iteration) {
    basis = orthonormalised(image);
    image = applyScatter(x, basis) / static_cast<float>(x.cols());
  }
  const Eigen::MatrixXd projected = basis.transpose().lazyProduct(image).cast<double>();
  Eigen::MatrixXd rotation(width, width);
  Eigen::VectorXd variances(width);
  cassmc_symmetric_eigen(width, projected.data(), variances.data(), rotation.data());
  const MatrixXf directions = basis.lazyProduct(rotation.cast<float>());

  // As in probabilistic PCA, the variance left over is noise, which the kept directions have too.
  const int64_t kept = std::min(count, width);
  const double total = x.colwise().squaredNorm().cast<double>().mean();
  const double noise = std::max(0.0, total - variances.head(kept).sum()) /
                       static_cast<double>(std::max<int64_t>(channels - kept, 1));
  Array loadings = Array::filled({channels, count}, 0);
  for (int64_t component = 0; component < kept; ++component) {
    const double signal = variances[component] - noise;
    if (signal <= 1e-5 * total) // No more than rounding.
      break;
    const double length = std::copysign(std::sqrt(signal), directions.col(component).sum());
    for (int64_t channel = 0; channel < channels; ++channel)
      if (scales[channel].varies)
        loadings.values[channel * count + component] = length * directions(channel, component);
  }
  return loadings;
}

} // namespace cassmc::runtime
