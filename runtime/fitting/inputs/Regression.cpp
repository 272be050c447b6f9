#include "runtime/fitting/inputs/Regression.h"

#include "runtime/base/ThreadPool.h"
#include "runtime/fitting/Spectrum.h"

namespace cassmc::runtime {

using Eigen::ArrayXXd, Eigen::Index, Eigen::MatrixXd, Eigen::VectorXd;

/// The sums of the centred signals times the centred values: signals x all channels.
static MatrixXd sumProducts(const Recording &recording, std::span<const Segment> segments,
                            std::span<const ChannelScale> scales,
                            const Regression::Signals &signals, const VectorXd &means) {
  constexpr int64_t binsAtOnce = 256, channelsAtOnce = 256;
  const ranks::Share held = recording.held();
  std::vector<double> sums(means.size() * held.count);
  for (const Segment &piece : cutIntoPieces(segments, binsAtOnce)) {
    const MatrixXd centred = signals(piece).colwise() - means;
    parallelRanges(held.count, channelsAtOnce, [&](int64_t first, int64_t last) {
      MatrixXd values(last - first, piece.bins);
      for (int64_t bin = 0; bin < piece.bins; ++bin)
        for (int64_t at = 0;
             double value : recording.read(piece.trial, piece.first + bin, first, last - first)) {
          values(at, bin) = std::isnan(value) ? 0 : value - scales[held.first + first + at].mean;
          ++at;
        }
      MatrixXd::Map(&sums[first * means.size()], means.size(), last - first).noalias() +=
          centred * values.transpose();
    });
  }
  return MatrixXd::Map(recording.ofAllChannels(std::move(sums)).data(), means.size(),
                       recording.channels);
}

Regression::Regression(const Recording &recording, std::span<const Segment> segments,
                       std::span<const ChannelScale> scales, bool logRates, const Signals &signals,
                       const VectorXd &means, MatrixXd scatter)
    : units(recording.channels), information(recording.channels), scatter(std::move(scatter)),
      products(sumProducts(recording, segments, scales, signals, means)) {
  const auto bins = static_cast<double>(binsIn(segments));
  for (Index i = 0; i < recording.channels; ++i) {
    const ChannelScale &scale = scales[i];
    const double seen = scale.varies ? scale.entries / bins : 0,
                 slope = logRates ? scale.mean : scale.deviation;
    units[i] = logRates ? 1 : scale.deviation;
    information[i] = seen * std::pow(slope / scale.deviation, 2);
    products.col(i) *= seen > 0 ? 1 / (seen * slope) : 0;
  }
}

/// In the eigenvectors of the scatter as the prior weighs it, every channel's system is diagonal.
Regression::Solution Regression::solve(const VectorXd &variances) const {
  const VectorXd deviations = variances.cwiseSqrt();
  const Spectrum spectrum(deviations.asDiagonal() * scatter * deviations.asDiagonal());
  const MatrixXd turn = deviations.asDiagonal() * spectrum.vectors;
  const ArrayXXd sharpness = spectrum.values.cwiseMax(0).lazyProduct(information.transpose());
  const MatrixXd along = MatrixXd(turn.transpose() * products) * information.asDiagonal();
  return {turn * MatrixXd(along.array() / (1 + sharpness)),
          spectrum.vectors.cwiseAbs2() * VectorXd((sharpness / (1 + sharpness)).rowwise().sum())};
}

MatrixXd Regression::weights(const VectorXd &variances) const { return solve(variances).weights; }

/// MacKay's iteration. A variance stays above what this regression can tell from none, since the
/// whole model may see more.
VectorXd Regression::bestPrior(VectorXd variances, std::span<const ranks::Share> groups) const {
  constexpr int iterations = 12;
  for (int iteration = 0; iteration < iterations && !groups.empty(); ++iteration) {
    const auto [found, determined] = solve(variances);
    for (const auto [first, count] : groups) {
      const double visible = std::sqrt(
          2 / (scatter.block(first, first, count, count).squaredNorm() * information.squaredNorm() +
               1));
      variances.segment(first, count)
          .setConstant(std::max(found.middleRows(first, count).squaredNorm() /
                                    (determined.segment(first, count).sum() + 1e-300),
                                2 * visible));
    }
  }
  return variances;
}

} // namespace cassmc::runtime
