// Variational inference for counts, on all the latents of a trial at once.
//
// Latents are ordered course by course, and entries bin by bin. The latents are their trend plus
// `root` u, where u is standard normal, so the posterior is sought over u. Each trial's mean takes
// Newton steps with its own curvature, unlike the sites that the compiler generates.
#include "tests/reference/Kernels.h"
#include "tests/reference/Observations.h"

#include <stdexcept>

namespace cassmc::reference {
namespace {

constexpr double meanDeviation = 3;
constexpr double loadingsFreedom = 12;

struct Latents {
  Matrix design; ///< From the latents to the log rates.
  Matrix root;
  Vector trend;
  Matrix doubts; ///< Course x channel: the variance of each loading.
  Vector remainder;
};

Latents latentsOf(const Model &model, const std::vector<double> &times) {
  const auto bins = std::ssize(times);
  const auto channels = static_cast<Index>(model.channels);
  Latents all{Matrix(bins * channels, 0), {}, {}, Matrix(0, channels), Vector::Zero(channels)};
  for (const Component &component : model.components) {
    const bool isField = component.kind == Kind::Field;
    const Matrix loadings = whitenedLoadings(model, component);
    const Matrix trends = trendCourses(model, component, loadings.cols(), times);
    Matrix spreads = Matrix::Zero(channels, loadings.cols());
    if (isField)
      all.remainder +=
          channelCovariance(model, component).diagonal() - loadings.rowwise().squaredNorm();
    else
      spreads = toMatrix(model.parameters.at(component.name + path::loadingsSd));

    for (Index column = 0; column < loadings.cols(); ++column) {
      const Index size = all.trend.size() + bins;
      all.design.conservativeResize(Eigen::NoChange, size);
      all.design.rightCols(bins) = kronecker(Matrix::Identity(bins, bins), loadings.col(column));
      all.root.conservativeResizeLike(Matrix::Zero(size, size));
      all.root.bottomRightCorner(bins, bins) = Matrix(
          TimeCourse(model, component, isField ? 0 : column).correlations(times).llt().matrixL());
      all.trend.conservativeResize(size);
      all.trend.tail(bins) = trends.row(column);
      all.doubts.conservativeResize(size / bins, Eigen::NoChange);
      all.doubts.bottomRows(1) = spreads.col(column).cwiseAbs2().transpose();
    }
  }
  return all;
}

/// The bound for a Student-t prior on each channel's row. A loading with no spread is left out.
double loadingsPenalty(const Matrix &loadings, const Matrix &spreads, double floor) {
  double penalty = 0;
  Vector scores = Vector::Zero(loadings.rows());
  Vector counts = Vector::Zero(loadings.rows());
  for (Index factor = 0; factor < loadings.cols(); ++factor) {
    std::map<Index, double> squares;
    double total = 0;
    for (Index channel = 0; channel < loadings.rows(); ++channel)
      if (spreads(channel, factor) > 0)
        total += squares[channel] =
            std::pow(loadings(channel, factor), 2) + std::pow(spreads(channel, factor), 2);
    for (const auto &[channel, square] : squares) {
      const double variance = std::max(total / static_cast<double>(squares.size()), floor * floor);
      penalty += std::log(variance / std::pow(spreads(channel, factor), 2)) - 1;
      scores[channel] += square / variance;
      counts[channel] += 1;
    }
  }
  for (Index channel = 0; channel < loadings.rows(); ++channel) {
    const double weight = loadingsFreedom + counts[channel];
    penalty += counts[channel] + weight * std::log((loadingsFreedom + scores[channel]) / weight);
  }
  return penalty / 2;
}

double poissonPenalty(const Model &model) {
  const Vector mean = perChannel(model, path::mean);
  double penalty =
      trendPenalty(model) + ((mean.array() - mean.mean()) / meanDeviation).square().sum() / 2;
  for (const Component &component : model.components) {
    if (component.kind != Kind::Factors)
      continue;
    const Matrix loadings = loadingsOf(model, component);
    const Matrix spreads = toMatrix(model.parameters.at(component.name + path::loadingsSd));
    const double floor = model.parameters.at(component.name + path::loadingsFloor).values[0];
    penalty += loadingsPenalty(loadings, spreads, floor);
  }
  return penalty;
}

/// The posterior of trials that have the same gaps, and so share a covariance.
class SharedPosterior {
public:
  /// `counts` has a column for each trial.
  SharedPosterior(const Model &model, const Latents &latents, const Matrix &counts)
      : latents(latents), bins(counts.rows() / latents.remainder.size()),
        observed(counts.col(0).unaryExpr([](double y) { return std::isnan(y) ? 0.0 : 1.0; })),
        counts(counts.unaryExpr([](double y) { return std::isnan(y) ? 0 : y; })),
        offset(perChannel(model, path::mean).replicate(bins, 1)), kappa(findKappa()),
        design(latents.design * latents.root),
        identity(Matrix::Identity(design.cols(), design.cols())),
        means(Matrix::Zero(design.cols(), counts.cols())), precision(identity) {
    for (int iteration = 0; improve() > 1e-12; ++iteration)
      if (iteration == 1000)
        throw std::runtime_error("the reference's Poisson posterior does not converge");
  }

  Matrix logRates() const { return Matrix(latents.design * values()).colwise() + offset; }
  Vector variances() const { return spreadOf(design) + latents.remainder.replicate(bins, 1); }

  double loss() const {
    const auto trials = static_cast<double>(counts.cols());
    const Eigen::LLT<Matrix> factor(precision);
    const double misfit = (rates() - counts.cwiseProduct(logRates())).sum() +
                          counts.unaryExpr([](double y) { return std::lgamma(y + 1); }).sum();
    const double divergence =
        means.squaredNorm() +
        trials * (spreadOf(identity).sum() - identity.trace() + logDeterminant(factor));
    const double doubt =
        kappa.dot(values().rowwise().squaredNorm() + trials * spreadOf(latents.root));
    return misfit + (divergence + doubt) / 2;
  }

private:
  /// For each latent: the variances of its loadings, weighted by the observed channels' mean
  /// counts.
  Vector findKappa() const {
    const Index channels = latents.remainder.size();
    const Matrix seen = observed.reshaped(channels, bins);
    const Matrix perTrial = Vector(counts.rowwise().mean()).reshaped(channels, bins);
    const Vector typical = perTrial.rowwise().sum().cwiseQuotient(seen.rowwise().sum().cwiseMax(1));
    return Matrix(seen.transpose() * Matrix(typical.asDiagonal() * latents.doubts.transpose()))
        .reshaped();
  }

  Matrix values() const { return Matrix(latents.root * means).colwise() + latents.trend; }

  /// The variances of `map` u.
  Vector spreadOf(const Matrix &map) const {
    return Matrix(precision.llt().matrixL().solve(Matrix(map.transpose()))).colwise().squaredNorm();
  }

  /// 0 where nothing is observed.
  Matrix rates() const {
    return observed.asDiagonal() * Matrix((logRates().colwise() + variances() / 2).array().exp());
  }

  Matrix curvature(const Vector &rate) const {
    return identity + design.transpose() * Matrix(rate.asDiagonal() * design) +
           latents.root.transpose() * Matrix(kappa.asDiagonal() * latents.root);
  }

  /// Goes part of the way to where the bound is stationary, and says how far that was.
  double improve() {
    constexpr double damping = 0.7;
    const Matrix rate = rates();
    Matrix steps = design.transpose() * Matrix(counts - rate) - means -
                   latents.root.transpose() * Matrix(kappa.asDiagonal() * values());
    for (Index trial = 0; trial < steps.cols(); ++trial)
      steps.col(trial) = Matrix(curvature(rate.col(trial)).llt().solve(Matrix(steps.col(trial))));
    const Matrix change = curvature(rate.rowwise().mean()) - precision;
    means += damping / std::max(1.0, Matrix(design * steps).cwiseAbs().maxCoeff()) * steps;
    precision += damping * change;
    return steps.norm() + change.norm() / precision.norm();
  }

  const Latents &latents;
  Index bins;
  Vector observed;
  Matrix counts;
  Vector offset;
  Vector kappa;
  Matrix design; ///< From u to the log rates.
  Matrix identity;
  Matrix means;
  Matrix precision;
};

} // namespace

Posterior maximisePoissonBound(const Model &model, const Recording &recording) {
  const Latents latents = latentsOf(model, recording.times);
  Posterior result = zeroPosterior(recording);
  result.filter = {};
  result.loss = poissonPenalty(model);
  for (const auto &[gaps, trials] : trialsByGaps(recording)) {
    Matrix counts(latents.design.rows(), trials.size());
    for (Index column = 0; column < counts.cols(); ++column)
      counts.col(column) = trialOf(recording.data, trials[column]);
    const SharedPosterior posterior(model, latents, counts);
    result.loss += posterior.loss();
    for (Index column = 0; column < counts.cols(); ++column) {
      trialOf(result.smoother.mean, trials[column]) = posterior.logRates().col(column);
      trialOf(result.smoother.variance, trials[column]) = posterior.variances();
    }
  }
  result.loss /= observedCount(recording);
  return result;
}

} // namespace cassmc::reference
