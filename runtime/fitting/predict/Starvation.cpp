#include "runtime/fitting/predict/Starvation.h"

#include "runtime/base/PointTree.h"
#include "runtime/fitting/Spectrum.h"
#include "runtime/fitting/predict/ExactVariance.h"
#include "runtime/fitting/predict/Residuals.h"

#include <numeric>

namespace cassmc::runtime {
namespace {

/// The covariance of a channel with its nearest neighbours, on average, in each bin.
Eigen::RowVectorXd sharedByNeighbours(const Eigen::MatrixXd &left, const Array &places,
                                      std::span<const int64_t> channels) {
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
Eigen::RowVectorXd sharedInPatterns(const Eigen::MatrixXd &left) {
  constexpr Eigen::Index mostPatterns = 8;
  const Eigen::MatrixXd early = left.leftCols(left.cols() / 2);
  const Eigen::MatrixXd late = left.rightCols(left.cols() - early.cols());
  const Eigen::Index count = std::min({mostPatterns, early.cols(), early.rows() / 4});
  Eigen::MatrixXd patterns = early * Spectrum(early.transpose() * early).vectors.leftCols(count);
  for (auto pattern : patterns.colwise())
    pattern.normalize();
  const Eigen::RowVectorXd alone = patterns.rowwise().squaredNorm().transpose() * late.cwiseAbs2();
  return ((patterns.transpose() * late).colwise().squaredNorm() - alone) / late.rows();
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
      isPlaced ? sharedByNeighbours(residuals.left, scaledPositions(model.values, inputs.layout),
                                    channels)
               : sharedInPatterns(residuals.left);
  const double missed = shared.mean(), found = residuals.found.cwiseAbs2().mean();
  // A few patterns hold only a part of what is missed.
  const double leastShareOfFound = isPlaced ? 0.04 : 0.025;
  if (missed < leastShareOfFound * found || !isClearlyPositive(shared))
    return std::nullopt;

  std::string_view remedy =
      inputs.counts ? "raise count under [actions]"
                    : "raise count under [actions], or use calcium.toml for calcium traces";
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
              {program, count, inputs.layout.trendBins, inputs.layout.widths},
              inputs.parameters};
  part.recording.values.resize(part.recording.bins * part.recording.held().count);
  part.recording.design =
      inputs.recording.design.of(std::vector{Segment{0, 0, part.recording.bins}});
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
