// What the fit makes of each channel, drawn where the channel lies.

#include "runtime/app/report/Projection.h"
#include "runtime/app/report/Sections.h"
#include "runtime/base/Random.h"
#include "runtime/fitting/Spectrum.h"

#include <map>

namespace cassmc::runtime {
namespace {

/// From blue through pale to red if it is signed, and else from dark violet to yellow.
struct ColourScale {
  static constexpr int levels = 15;

  /// It leaves out the extremes, so that a few wild channels do not wash out the others.
  ColourScale(std::vector<double> values, bool isSigned) : isSigned(isSigned) {
    std::ranges::sort(values);
    const size_t extremes = values.size() / 50;
    low = values[extremes];
    high = values[values.size() - 1 - extremes];
    if (isSigned)
      low = -(high = std::max(high, -low));
  }

  int levelOf(double value) const {
    const double share = high > low ? std::clamp((value - low) / (high - low), 0.0, 1.0) : 0.5;
    return static_cast<int>(std::lround(share * (levels - 1)));
  }

  std::string colour(int level) const {
    const double share = static_cast<double>(level) / (levels - 1), side = std::abs(2 * share - 1);
    return isSigned ? fmt::format("hsl({},{:.0f}%,{:.0f}%)", share < 0.5 ? 215 : 8, 80 * side,
                                  86 - 46 * side)
                    : fmt::format("hsl({:.0f},65%,{:.0f}%)", 270 - 215 * share, 25 + 35 * share);
  }

  Html key() const {
    Html swatches;
    for (int level = 0; level < levels; ++level)
      swatches += Html::of(R"(<i style="background:{}"></i>)", colour(level));
    return Html::of(R"(<span class="key ramp">{} {} {}</span>)", roughly(low), swatches,
                    roughly(high));
  }

  bool isSigned;
  double low, high;
};

/// Channels that would cover each other become one dot, with their mean value.
Html valueMap(const Projection &projection, std::span<const double> values, bool isSigned,
              const std::string &title, std::string_view meaning) {
  constexpr double dotWidth = 5.5;
  Plot plot = projection.plot();
  std::map<std::pair<int64_t, int64_t>, Eigen::Vector4d> cells; // x, y, the value and the count
  for (size_t channel = 0; channel < values.size(); ++channel) {
    const double x = projection.x[channel], y = projection.y[channel];
    if (std::isfinite(values[channel]))
      cells
          .try_emplace(
              {std::llround(plot.placeX(x) / dotWidth), std::llround(plot.placeY(y) / dotWidth)},
              Eigen::Vector4d::Zero())
          .first->second += Eigen::Vector4d(x, y, values[channel], 1);
  }
  if (cells.empty())
    return {};
  std::vector<double> means;
  means.reserve(cells.size());
  for (auto &[corner, sums] : cells)
    means.push_back((sums /= double{sums[3]})[2]);

  const ColourScale scale(std::move(means), isSigned);
  std::map<int, Dots> levels;
  for (const auto &[corner, mean] : cells)
    levels[scale.levelOf(mean[2])].add(mean[0], mean[1]);
  for (const auto &[level, dots] : levels)
    plot.dots(dots.x, dots.y, {"large", scale.colour(level)});
  return figure(plot.svg(title),
                Html::of("{}<br><strong>{}.</strong> {}", scale.key(), title, meaning));
}

std::vector<double> residualDeviations(const Assessment &assessed) {
  Recording residuals = assessed.raw;
  std::ranges::transform(residuals.values, assessed.estimates.rate, residuals.values.begin(),
                         std::minus());
  std::vector<double> deviations;
  for (const Moments &channel : channelMoments(residuals, assessed.segments))
    deviations.push_back(channel.count > 0 ? std::sqrt(channel.variance) : NAN);
  return deviations;
}

/// The principal components of the estimated signal. Local actions take it outside /latent_axes.
struct LeadingPatterns {
  LeadingPatterns(const Assessment &assessed, Eigen::Index count) {
    std::vector<double> rows;
    for (const Segment &segment : assessed.segments)
      std::ranges::copy(assessed.estimates.of(assessed.raw, segment).mean,
                        std::back_inserter(rows));
    const int64_t channels = assessed.raw.channels;
    Eigen::Map<Eigen::MatrixXd> signal(rows.data(), channels, std::ssize(rows) / channels);
    signal.colwise() -= Eigen::VectorXd(signal.rowwise().mean());

    // Subspace iteration, which spare directions speed up.
    constexpr Eigen::Index spare = 5, rounds = 12;
    Random random(0, Random::Stream::Report);
    maps.resize(channels, std::min(count + spare, channels));
    std::ranges::generate(maps.reshaped(), [&] { return random.normal(); });
    Eigen::VectorXd variances;
    for (Eigen::Index round = 0; round < rounds; ++round) {
      maps = signal * (signal.transpose() * maps).eval();
      const Spectrum gram(maps.transpose() * maps);
      variances = gram.values.cwiseMax(0).cwiseSqrt();
      const auto found = (variances.array() > 1e-6 * variances[0]).count();
      if (found == 0)
        return;
      maps =
          maps * gram.vectors.leftCols(found) * variances.head(found).cwiseInverse().asDiagonal();
    }
    for (Eigen::Index pattern = 0; pattern < std::min(count, maps.cols()); ++pattern) {
      shares.push_back(variances[pattern] / signal.squaredNorm());
      auto map = maps.col(pattern);
      map *= std::copysign(std::sqrt(variances[pattern] / static_cast<double>(signal.cols())),
                           map.maxCoeff() + map.minCoeff());
    }
  }

  Eigen::MatrixXd maps;       ///< As columns, each scaled by its time course's deviation.
  std::vector<double> shares; ///< Of the signal's variance.
};

} // namespace

Html mapSection(const Assessment &assessed) {
  const Slot *positions = assessed.model.parameters.layout().find(CASSMC_START_POSITIONS);
  if (!positions)
    return Html::of("<p>Maps take a field with positions.</p>");
  const Projection projection(assessed.model, *positions);
  Html figures;
  if (assessed.scores)
    figures += valueMap(projection, assessed.scores->explained, false, "Explained variance",
                        "The share of a channel's variance that the others predict.");
  figures += valueMap(projection, residualDeviations(assessed), false, "Noise",
                      "The standard deviation of the data about the estimate.");
  const LeadingPatterns patterns(assessed, 4);
  for (Eigen::Index index = 0; double share : patterns.shares) {
    const std::span map(patterns.maps.col(index).data(), projection.x.size());
    figures +=
        valueMap(projection, map, true, fmt::format("Pattern {}", ++index),
                 fmt::format("It holds {} of the estimated signal's variance.", percent(share)));
  }
  return Html::of(
      R"(<p>Channels that fall on one dot are averaged, whatever their depth.</p><div class="row">{}</div>)",
      figures);
}

} // namespace cassmc::runtime
