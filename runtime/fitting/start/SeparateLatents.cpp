#include "runtime/fitting/start/SeparateLatents.h"

#include "runtime/fitting/Spectrum.h"
#include "runtime/fitting/start/DeviceRows.h"
#include "runtime/fitting/start/Timescale.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {
namespace {

using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// The standardised data times `weights`, as a recording with the same trials and bins.
Recording project(Surveyor where, const Recording &recording, std::span<const Segment> segments,
                  std::span<const ChannelScale> scales, const RowMajor &weights) {
  std::vector<std::pair<int64_t, int64_t>> rows;
  for (const Segment &segment : segments)
    for (int64_t bin = segment.first; bin < segment.end(); ++bin)
      rows.emplace_back(segment.trial, bin);
  const ranks::Share held = recording.held();
  auto standardise = [&](int64_t row, std::span<float> values) {
    std::ranges::transform(
        recording.read(rows[row].first, rows[row].second), scales.subspan(held.first),
        values.begin(), [](double value, const ChannelScale &scale) {
          return std::isnan(value) ? 0 : static_cast<float>((value - scale.mean) / scale.deviation);
        });
  };
  const std::vector<double> found =
      DeviceRows::scores(where, recording.channels, std::ssize(rows), standardise,
                         weights.middleRows(held.first, held.count));
  Recording scores{recording.name, recording.trials, recording.bins, weights.cols(), {}, 1, {}};
  scores.values.resize(scores.trials * scores.bins * scores.channels);
  for (int64_t row = 0; auto [trial, bin] : rows)
    std::copy_n(&found[row++ * scores.channels], scores.channels, scores.row(trial, bin).begin());
  return scores;
}

/// Symmetrised.
Eigen::MatrixXd laggedCovariance(const Recording &scores, std::span<const Segment> segments,
                                 int64_t lag) {
  double pairs = 0;
  Eigen::MatrixXd lagged = Eigen::MatrixXd::Zero(scores.channels, scores.channels);
  for (const Segment &segment : segments)
    for (int64_t bin = segment.first + lag; bin < segment.end(); ++bin, ++pairs) {
      const Eigen::Map<const Eigen::VectorXd> early(scores.read(segment.trial, bin - lag).data(),
                                                    scores.channels);
      for (int64_t column = 0; double late : scores.read(segment.trial, bin))
        lagged.col(column++) += late * early;
    }
  return (lagged + lagged.transpose()) / (2 * std::max(pairs, 1.0));
}

/// Many directions are about as slow as a drift, so these are the ones that hold the most variance,
/// given the `sizes` of the scores' loadings. They are orthonormal.
Eigen::MatrixXd strongestDrifts(const Recording &scores, std::span<const Segment> segments,
                                const Eigen::VectorXd &sizes, int64_t count) {
  // Bleaching keeps more than this of its correlation over an eighth of a trial.
  constexpr double leastKept = 0.4;
  const int64_t lag = longestOf(segments) / 8;
  const Eigen::MatrixXd lasting =
      laggedCovariance(scores, segments, lag) - leastKept * laggedCovariance(scores, segments, 0);
  const Eigen::MatrixXd directions =
      sizes.asDiagonal() *
      Spectrum(sizes.asDiagonal() * lasting * sizes.asDiagonal()).vectors.leftCols(count);
  return Spectrum(directions * directions.transpose()).vectors.leftCols(count);
}

/// A score that is white noise has only chance covariances. Turned into the others by those, it
/// would bury their faint rhythms.
void leaveOutNoise(Eigen::MatrixXd &lagged, const Recording &scores,
                   std::span<const Segment> segments) {
  auto autocovariances = [&](int64_t lag) {
    Eigen::ArrayXd sums = Eigen::ArrayXd::Zero(scores.channels);
    double pairs = 0;
    for (const Segment &segment : segments)
      for (int64_t bin = segment.first + lag; bin < segment.end(); ++bin, ++pairs)
        sums += Eigen::ArrayXd::Map(scores.read(segment.trial, bin - lag).data(), scores.channels) *
                Eigen::ArrayXd::Map(scores.read(segment.trial, bin).data(), scores.channels);
    return Eigen::ArrayXd(sums / std::max(pairs, 1.0));
  };
  const auto bins = static_cast<double>(binsIn(segments));
  const Eigen::ArrayXd first = autocovariances(1), second = autocovariances(2),
                       chance = autocovariances(0) / std::sqrt(bins);
  const Eigen::VectorXd lasts = (first.abs().max(second.abs()) > 5 * chance).cast<double>();
  const Eigen::VectorXd own = lagged.diagonal();
  lagged = lasts.asDiagonal() * lagged * lasts.asDiagonal();
  lagged.diagonal() = own; // Equal eigenvalues would leave their directions to rounding.
}

/// The drifts, and then the other directions from the slowest down.
RowMajor slowestDirections(const Eigen::MatrixXd &lagged, const Eigen::MatrixXd &drifts) {
  const Eigen::MatrixXd along = drifts * drifts.transpose(),
                        across = Eigen::MatrixXd::Identity(along.rows(), along.cols()) - along;
  return Spectrum(across * lagged * across + 2 * lagged.norm() * along).vectors;
}

} // namespace

std::vector<Latent> separateLatents(Surveyor where, const Recording &recording,
                                    std::span<const Segment> segments,
                                    std::span<const ChannelScale> scales, const Array &principal,
                                    int64_t count, int64_t drifts, int64_t lag) {
  const Eigen::Map<const RowMajor> all(principal.values.data(), principal.shape[0],
                                       principal.shape[1]);
  while (count > 0 && all.col(count - 1).isZero(0))
    --count;
  if (count == 0)
    return {};
  const RowMajor loadings = all.leftCols(count);
  // The columns are orthogonal, so this is their pseudo-inverse.
  const RowMajor weights = loadings.array().rowwise() / loadings.colwise().squaredNorm().array();
  Recording scores = project(where, recording, segments, scales, weights);
  Eigen::MatrixXd lagged = laggedCovariance(scores, segments, lag), slowest(count, 0);
  if (!where.program.settings().logRates) // Sparse counts hardly covary between two bins.
    leaveOutNoise(lagged, scores, segments);
  if (drifts > 0)
    slowest = strongestDrifts(scores, segments, loadings.colwise().norm(), std::min(drifts, count));
  const RowMajor rotation = slowestDirections(lagged, slowest);
  const RowMajor rotated = loadings.lazyProduct(rotation);
  auto rows = RowMajor::Map(scores.values.data(), scores.trials * scores.bins, count);
  rows = RowMajor(rows.lazyProduct(rotation));

  const std::vector<ChannelScale> scoreScales = measureChannels(scores, segments, false);
  std::vector<Latent> latents;
  for (int64_t index = 0; index < count; ++index) {
    std::vector<ChannelScale> alone(count);
    alone[index] = scoreScales[index];
    const Eigen::VectorXd column = rotated.col(index) * std::copysign(1, rotated.col(index).sum());
    latents.push_back({{column.begin(), column.end()},
                       correlationBins(scores, segments, alone),
                       findRhythms(scores, segments, alone)});
  }
  return latents;
}

} // namespace cassmc::runtime
