// Poisson regression with a ridge, by conjugate gradients. Were a channel's rate constant, its
// curvature would be diagonal in uncorrelated features, and that serves as the preconditioner.

#include "runtime/fitting/validate/Baselines.h"

namespace cassmc::runtime {
namespace {

using Eigen::ArrayXf, Eigen::MatrixXf;

/// Of a few channels, which share the products with the features. Each is a column.
class CountRegression {
public:
  CountRegression(const Lesson &lesson, const BinRows &features, double penalty, Eigen::Index first,
                  Eigen::Index count)
      : training(features.topRows(lesson.trainingBins())),
        observed(lesson.isTarget.middleCols(first, count)),
        counts(lesson.targets.middleCols(first, count)), spikes(count), penalties(count),
        weights(MatrixXf::Zero(features.cols(), count)), directions(weights), lastGradient(weights),
        logRates(MatrixXf::Zero(counts.rows(), count)),
        lastSlopes(ArrayXf::Constant(count, INFINITY)) {
    for (Eigen::Index column = 0; column < count; ++column) {
      const int64_t channel = lesson.fold.heldOut[first + column];
      const auto mean = static_cast<float>(lesson.means[channel]);
      counts.col(column) = counts.col(column) * lesson.units[channel] + mean * observed.col(column);
      spikes[column] = mean * observed.col(column).sum();
      // Halfway between one prior for all channels' weights, and that of the linear regression.
      penalties[column] = static_cast<float>(penalty * (mean + lesson.typical) / 2);
    }
    const ArrayXf variances = training.colwise().squaredNorm() / training.rows();
    constexpr int steps = 8;
    for (int taken = 0; taken < steps; ++taken)
      step(variances);
  }

  /// No rate is above the highest in training, where an exponential is not to be trusted.
  MatrixXf predict(const MatrixXf &features) const {
    MatrixXf rates = features * weights;
    for (Eigen::Index column = 0; column < rates.cols(); ++column) {
      const float highest = logRates.col(column).maxCoeff();
      rates.col(column) = (rates.col(column).array().min(highest) - highest).exp() *
                          (spikes[column] / relativeRates(column).sum());
    }
    return rates;
  }

private:
  ArrayXf relativeRates(Eigen::Index column) const {
    const auto own = logRates.col(column).array();
    return (own - own.maxCoeff()).max(-50).exp() * observed.col(column).array();
  }

  /// The intercept is always the one that gives a channel its number of spikes.
  void step(const ArrayXf &variances) {
    MatrixXf rates(counts.rows(), counts.cols());
    for (Eigen::Index column = 0; column < rates.cols(); ++column) {
      rates.col(column) = relativeRates(column);
      rates.col(column) *= spikes[column] / rates.col(column).sum();
    }
    const MatrixXf gradient = MatrixXf(training.transpose() * MatrixXf(counts - rates)) -
                              weights * penalties.matrix().asDiagonal();
    for (Eigen::Index column = 0; column < rates.cols(); ++column) {
      const Eigen::VectorXf scaled =
          gradient.col(column).array() / (spikes[column] * variances + penalties[column]);
      const float slope = scaled.dot(gradient.col(column));
      const float kept = (slope - scaled.dot(lastGradient.col(column))) / lastSlopes[column];
      directions.col(column) = scaled + (kept > 0 ? kept : 0) * directions.col(column);
      lastSlopes[column] = slope > 0 ? slope : INFINITY;
    }
    lastGradient = gradient;

    const MatrixXf moves = training * directions;
    for (Eigen::Index column = 0; column < rates.cols(); ++column) {
      constexpr float longestMove = 3; // In log rate.
      const auto rate = rates.col(column).array();
      const auto move = moves.col(column).array();
      const float centre = (rate * move).sum() / spikes[column];
      const float curvature = (rate * (move - centre).square()).sum() +
                              penalties[column] * directions.col(column).squaredNorm();
      if (!std::isnormal(curvature))
        continue;
      const float longest = longestMove / move.abs().maxCoeff();
      const float length = std::clamp(gradient.col(column).dot(directions.col(column)) / curvature,
                                      -longest, longest);
      weights.col(column) += length * directions.col(column);
      logRates.col(column) += length * moves.col(column);
    }
  }

  MatrixXf training, observed, counts;
  ArrayXf spikes, penalties;
  MatrixXf weights, directions, lastGradient, logRates;
  ArrayXf lastSlopes;
};

} // namespace

Rates regressCounts(const Lesson &lesson, const BinRows &features, double penalty) {
  constexpr Eigen::Index together = 64;
  const Eigen::Index channels = lesson.targets.cols();
  const MatrixXf test = features.bottomRows(lesson.testBins());
  Rates rates(test.rows() * channels);
  auto byChannel = Eigen::MatrixXd::Map(rates.data(), channels, test.rows());
  for (Eigen::Index first = 0; first < channels; first += together) {
    const Eigen::Index count = std::min(together, channels - first);
    byChannel.middleRows(first, count) = CountRegression(lesson, features, penalty, first, count)
                                             .predict(test)
                                             .transpose()
                                             .cast<double>();
  }
  return rates;
}

} // namespace cassmc::runtime
