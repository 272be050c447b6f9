#include "runtime/fitting/predict/Misfit.h"

#include "runtime/fitting/predict/Residuals.h"

#include <fmt/format.h>

namespace cassmc::runtime {

/// With how many other channels a channel shares what lasts. This compares the squares of the
/// lagged covariances with those on their diagonal, and takes products of two halves so that chance
/// cancels.
static double companions(const Eigen::MatrixXd &left) {
  const Eigen::Index pairs = left.cols() / 2 - 1;
  const auto early = left.leftCols(pairs + 1), late = left.rightCols(pairs + 1);
  const Eigen::MatrixXd across = early.transpose() * late;
  auto diagonal = [&](const auto &half) {
    return half.leftCols(pairs).cwiseProduct(half.rightCols(pairs)).rowwise().sum().eval();
  };
  const double all =
      across.topLeftCorner(pairs, pairs).cwiseProduct(across.bottomRightCorner(pairs, pairs)).sum();
  return all / diagonal(early).dot(diagonal(late)) - 1;
}

/// Under the right model a smoother's residuals do not covary, or do so negatively. What too few
/// actions leave in them may, but by no more than the estimate's variance.
std::optional<std::string> findLastingResiduals(Device &device, const Program &program,
                                                const Inputs &inputs, bool isStarved) {
  constexpr double leastExcess = 0.15, mostCompanions = 3;
  constexpr int64_t mostChannels = 1000, fewestEntries = 400;
  // Smoothing makes any noise last, counts have no model for this, and an own process takes it up.
  // Inputs alone are not meant to.
  if (inputs.preprocessing.smoothing || inputs.layout.hasOwnTimes() ||
      program.settings().logRates || program.settings().components.front().isIdle)
    return std::nullopt;
  const Residuals residuals({device, program, inputs}, inputs.recording,
                            probedChannels(inputs, mostChannels, /*compact=*/false));

  const Eigen::MatrixXd &left = residuals.left;
  std::vector<double> excesses;
  double products = 0, squares = 0, entries = 0;
  for (Eigen::Index bin = 1; bin < left.cols(); ++bin) {
    const Eigen::ArrayXd pairs = left.col(bin).cwiseProduct(left.col(bin - 1));
    const Eigen::ArrayXd isSeen = (pairs != 0).cast<double>();
    if (!residuals.follows[bin] || isSeen.sum() == 0)
      continue;
    excesses.push_back((pairs - isSeen * residuals.doubt.col(bin).array()).sum());
    products += pairs.sum();
    squares +=
        (isSeen * (left.col(bin).array().square() + left.col(bin - 1).array().square())).sum() / 2;
    entries += isSeen.sum();
  }
  const Eigen::RowVectorXd excess = Eigen::RowVectorXd::Map(excesses.data(), std::ssize(excesses));
  if (entries < fewestEntries || excess.size() < 2 * probedStretches ||
      excess.sum() < leastExcess * squares || !isClearlyPositive(excess))
    return std::nullopt;
  const std::string sign =
      fmt::format("what it takes for noise has a correlation of {:.2f} from one bin to the next",
                  products / squares);
  if (companions(left) < mostCompanions)
    return fmt::format("the model does not suit {}: {}, so the estimates miss each channel's own "
                       "activity, and their bands are too narrow; use calcium.toml (`cassmc init "
                       "calcium`), which gives each channel a process of its own",
                       inputs.recording.name, sign);
  if (isStarved)
    return std::nullopt;
  return fmt::format(
      "the fit misses a part of what the channels of {} share: {}; use more factors or actions, "
      "spatial.toml if near channels are alike, or calcium.toml for calcium traces",
      inputs.recording.name, sign);
}

} // namespace cassmc::runtime
