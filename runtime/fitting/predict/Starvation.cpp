#include "runtime/fitting/predict/Starvation.h"

#include "runtime/base/PointTree.h"
#include "runtime/fitting/Spectrum.h"
#include "runtime/fitting/predict/ExactVariance.h"
#include "runtime/fitting/predict/ParameterError.h"

#include <Eigen/Core>

#include <numeric>

namespace cassmc::runtime {
namespace {

constexpr int64_t probedBins = 600;

/// The observed channels nearest to a central one, or evenly spread among them all, ascending.
std::vector<int64_t> probedChannels(const Inputs &inputs, int64_t most, bool compact) {
  std::vector<int64_t> seen, chosen;
  for (int64_t channel = 0; channel < inputs.recording.channels; ++channel)
    if (!std::ranges::binary_search(inputs.unobservedChannels, channel))
      seen.push_back(channel);
  if (!compact) {
    const int64_t count = std::min(most, std::ssize(seen));
    for (int64_t index = 0; index < count; ++index)
      chosen.push_back(seen[index * std::ssize(seen) / count]);
    return chosen;
  }
  const Array places = scaledPositions(inputs.parameters, inputs.layout);
  const PointTree tree(places, std::move(seen), most / 4);
  const std::vector<std::span<const int64_t>> patches = tree.patches();
  for (const auto &neighbour : tree.nearest(patches[patches.size() / 2].first(1), most))
    chosen.push_back(neighbour.row);
  std::ranges::sort(chosen);
  return chosen;
}

/// What the smoother leaves of some channels, and its estimate, both [channel, bin]. They are
/// centred and in units of the predictive deviation, and 0 where nothing is observed.
struct Residuals {
  Residuals(const FittedModel &model, const Recording &recording,
            std::span<const int64_t> channels) {
    const std::vector<Segment> trials = someTrials(recording, probedBins);
    std::map<std::pair<int64_t, int64_t>, Eigen::Index> columns;
    for (const Segment &trial : trials)
      for (int64_t bin = trial.first; bin < trial.end(); ++bin)
        columns.emplace(std::pair(trial.trial, bin), std::ssize(columns));
    left = found = Eigen::MatrixXd::Constant(std::ssize(channels), std::ssize(columns), NAN);

    auto add = [&](const Posterior &posterior) {
      const Segment &piece = posterior.segment;
      for (int64_t bin = 0; bin < piece.bins; ++bin) {
        const BinValues own = recording.read(piece.trial, piece.first + bin);
        const auto values = recording.ofAllChannels(std::vector(own.begin(), own.end()));
        const Eigen::Index column = columns.at({piece.trial, piece.first + bin});
        for (Eigen::Index row = 0; int64_t channel : channels) {
          const double mean = posterior.mean[bin * model.channels + channel];
          const double variance = posterior.variance[bin * model.channels + channel];
          const double expected = model.program.settings().logRates
                                      ? model.likelihood.rate(mean, variance).estimate
                                      : mean;
          const double unit =
              std::sqrt(model.likelihood.predictiveVariance(channel, mean, variance));
          left(row, column) = (values[channel] - expected) / unit;
          found(row++, column) = std::isnan(values[channel]) ? NAN : expected / unit;
        }
      }
    };
    inferPosteriors(model, recording, planInference(model, recording, trials, Job::Smoother), add,
                    /*tolerance=*/1e-5);
    for (Eigen::MatrixXd *values : {&left, &found})
      for (auto row : values->rowwise()) {
        const auto isSeen = row.array().isFinite().eval();
        const double mean =
            isSeen.select(row, 0).sum() / std::max<double>(1, isSeen.cast<double>().sum());
        row = isSeen.select(row.array() - mean, 0);
      }
  }

  /// The covariance of a channel with its nearest neighbours, on average, in each bin.
  Eigen::RowVectorXd sharedByNeighbours(const Array &places,
                                        std::span<const int64_t> channels) const {
    constexpr int64_t neighbours = 4;
    const PointTree tree(places, {channels.begin(), channels.end()}, 4 * neighbours);
    Eigen::RowVectorXd sum = Eigen::RowVectorXd::Zero(left.cols());
    double pairs = 0;
    for (Eigen::Index row = 0; row < left.rows(); ++row)
      for (const auto &other : tree.nearest(channels.subspan(row, 1), neighbours + 1))
        if (other.row != channels[row]) {
          sum += left.row(row).cwiseProduct(
              left.row(std::ranges::lower_bound(channels, other.row) - channels.begin()));
          ++pairs;
        }
    return sum / pairs;
  }

  /// What different channels share in each later bin, along the leading patterns of the earlier.
  Eigen::RowVectorXd sharedInPatterns() const {
    constexpr Eigen::Index mostPatterns = 8;
    const Eigen::MatrixXd early = left.leftCols(left.cols() / 2);
    const Eigen::MatrixXd late = left.rightCols(left.cols() - early.cols());
    const Eigen::Index count = std::min({mostPatterns, early.cols(), early.rows() / 4});
    Eigen::MatrixXd patterns = early * Spectrum(early.transpose() * early).vectors.leftCols(count);
    for (auto pattern : patterns.colwise())
      pattern.normalize();
    const Eigen::RowVectorXd alone =
        patterns.rowwise().squaredNorm().transpose() * late.cwiseAbs2();
    return ((patterns.transpose() * late).colwise().squaredNorm() - alone) / late.rows();
  }

  Eigen::MatrixXd left, found;
};

constexpr Eigen::Index probedStretches = 12;

/// In all stretches but one, which chance gives once in 300, however slowly or rarely channels
/// vary.
bool isClearlyPositive(const Eigen::RowVectorXd &series) {
  const Eigen::Index length = series.size() / probedStretches;
  const Eigen::MatrixXd cut =
      series.head(length * probedStretches).reshaped(length, probedStretches);
  return (cut.colwise().sum().array() > 0).count() >= probedStretches - 1;
}

/// Few actions bend the fitted parameters until little seems to be lost, so the data has to tell.
std::optional<std::string> starvationInResiduals(const FittedModel &model, const Inputs &inputs) {
  const bool isPlaced = inputs.layout.find(CASSMC_START_POSITIONS)->isGiven;
  const std::vector<int64_t> channels = probedChannels(inputs, 1000, isPlaced);
  if (std::ssize(channels) <= model.program.settings().actionsFor(model.channels))
    return std::nullopt;
  const Residuals residuals(model, inputs.recording, channels);
  if (residuals.left.cols() < 2 * probedStretches)
    return std::nullopt;
  const Eigen::RowVectorXd shared =
      isPlaced
          ? residuals.sharedByNeighbours(scaledPositions(model.values, inputs.layout), channels)
          : residuals.sharedInPatterns();
  const double missed = shared.mean(), found = residuals.found.cwiseAbs2().mean();
  // A few patterns hold only a part of what is missed.
  const double leastShareOfFound = isPlaced ? 0.04 : 0.025;
  if (missed < leastShareOfFound * found || !isClearlyPositive(shared))
    return std::nullopt;

  std::string_view remedy = "raise count under [actions]";
  if (isPlaced && model.program.find("bound.variance"))
    remedy = "add local = 96 under [actions], as models/spatial.toml has";
  else if (model.program.settings().actionKind == ActionKind::Loadings)
    remedy = R"(write kind = ["loadings", "block"] and a count under [actions])";
  return fmt::format(
      "the actions miss about {:.0f}% of the signal that {}channels share, and the bands "
      "may be too narrow for that; {}",
      100 * missed / (missed + found), isPlaced ? "neighbouring " : "", remedy);
}

/// One trial of a few channels with nothing missing, as a model of its own. Variances need no data.
Inputs blankPart(const Program &program, const Inputs &inputs, std::span<const int64_t> channels) {
  const int64_t count = std::ssize(channels);
  Inputs part{{.name = inputs.recording.name,
               .trials = 1,
               .bins = std::min<int64_t>(inputs.recording.bins, 10),
               .channels = count,
               .values = {},
               .binWidth = inputs.recording.binWidth,
               .times = {},
               .sharded = inputs.recording.sharded},
              {program, count, inputs.layout.trendBins},
              inputs.parameters};
  part.recording.values.resize(part.recording.bins * part.recording.held().count);
  for (const Slot &slot : part.layout.slots) {
    if (!slot.perChannel())
      continue;
    const int64_t width = slot.size() / count;
    Array &rows = part.parameters.at(slot.name) = {slot.shape, {}};
    for (int64_t channel : channels)
      std::copy_n(&inputs.parameters.at(slot.name).values[channel * width], width,
                  std::back_inserter(rows.values));
  }
  return part;
}

/// A patch's residuals hide what lies beyond it, but its parameters can be trusted to say so.
std::optional<std::string> starvationInVariance(Device &device, const Program &program,
                                                const Inputs &inputs) {
  constexpr double leastShare = 0.15;
  const std::vector<int64_t> channels = probedChannels(inputs, 400, /*compact=*/true);
  if (std::ssize(channels) < ranks::count())
    return std::nullopt;
  const Inputs part = blankPart(program, inputs, channels);
  const FittedModel model(device, program, part);
  const std::vector<Segment> trial = wholeTrials(part.recording);
  const ExactVariance bound(model, part.recording, trial, Job::Smoother, VarianceSplit::Bounded);
  double own = 0, least = 0;
  inferPosteriors(model, part.recording, planInference(model, part.recording, trial, Job::Smoother),
                  [&](const Posterior &posterior) {
                    own =
                        std::accumulate(posterior.variance.begin(), posterior.variance.end(), own);
                    const std::span<const double> floor = bound.of(posterior);
                    least = std::accumulate(floor.begin(), floor.end(), least);
                  });
  if (own - least <= leastShare * own)
    return std::nullopt;
  return fmt::format("more actions would remove about {:.0f}% of the estimates' variance; raise "
                     "local under [actions]",
                     100 * (1 - least / own));
}

} // namespace

std::optional<std::string> findStarvation(Device &device, const Program &program,
                                          const Inputs &inputs, const History &history) {
  const Slot *positions = inputs.layout.find(CASSMC_START_POSITIONS);
  if (!positions || program.settings().actionKind == ActionKind::Exact)
    return std::nullopt;
  if (runsInPatches(program, Job::Smoother))
    return starvationInVariance(device, program, inputs);
  // Where validation stopped the positions from learning more, it is data that they lack.
  constexpr double mostLossForgone = 0.01;
  if (!positions->isGiven &&
      history.trainingLoss[history.bestEpoch] - history.trainingLoss.back() > mostLossForgone)
    return std::nullopt;
  return starvationInResiduals({device, program, inputs}, inputs);
}

} // namespace cassmc::runtime
