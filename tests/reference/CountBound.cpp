// Variational inference for counts, on all the latents of a trial at once.
//
// Latents are ordered course by course, and entries bin by bin. The latents are their trend plus
// `root` u, where u is standard normal, so the posterior is sought over u, with no sites and with
// derivatives that were worked out by hand.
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

/// The expected log-likelihood of one count, its slope in the log rate's mean, and minus twice that
/// in its variance.
struct Density {
  double value = 0, slope = 0, curvature = 0;
};

Density poissonDensity(double count, double mean, double variance, double dispersion) {
  const double rate = std::exp(mean + variance / 2);
  return {(count * mean - rate - std::lgamma(count + 1)) / dispersion, (count - rate) / dispersion,
          rate / dispersion};
}

/// The expectation is defined as Gauss and Hermite's rule with three nodes.
Density negativeBinomialDensity(double count, double mean, double variance, double shape) {
  const double root = std::sqrt(3.0), deviation = std::sqrt(variance);
  Density sum;
  for (auto [node, weight] : {std::pair{-root, 1.0 / 6}, {0, 2.0 / 3}, {root, 1.0 / 6}}) {
    const double rate = std::exp(mean + node * deviation), odds = rate / (rate + shape);
    const double slope = count - (count + shape) * odds;
    sum.value +=
        weight * (std::lgamma(count + shape) - std::lgamma(shape) - std::lgamma(count + 1) +
                  count * std::log(odds) + shape * std::log1p(-odds));
    sum.slope += weight * slope;
    sum.curvature -= weight * slope * node / deviation;
  }
  return sum;
}

class Likelihood {
public:
  explicit Likelihood(const Model &model)
      : hasShape(model.parameters.contains(path::shape)),
        own(hasShape ? perChannel(model, path::shape)
            : model.parameters.contains(path::dispersion)
                ? perChannel(model, path::dispersion)
                : Vector::Ones(static_cast<Index>(model.channels))) {}

  Density at(Index channel, double count, double mean, double variance) const {
    if (std::isnan(count))
      return {};
    return (hasShape ? negativeBinomialDensity : poissonDensity)(count, mean, variance,
                                                                 own[channel]);
  }

  /// Fisher's, of the log rate.
  double information(Index channel, double rate) const {
    return hasShape ? rate * own[channel] / (rate + own[channel]) : rate / own[channel];
  }

private:
  bool hasShape;
  Vector own;
};

/// The best posterior of one trial among those whose courses are independent.
class TrialPosterior {
public:
  TrialPosterior(const Model &model, const Latents &latents, const Vector &typical, Vector trial)
      : latents(latents), likelihood(model), channels(typical.size()),
        bins(trial.size() / channels), counts(std::move(trial)),
        offset(baselines(model, bins).reshaped()), kappa(findKappa(typical)),
        design(latents.design * latents.root),
        identity(Matrix::Identity(design.cols(), design.cols())), mean(Vector::Zero(design.cols())),
        precision(identity) {
    for (int iteration = 0; improve() > 1e-12; ++iteration)
      if (iteration == 1000)
        throw std::runtime_error("the reference's posterior for counts does not converge");
  }

  /// These let the courses depend on each other again, and keep the rates.
  Vector logRates() const { return means() + (variancesWith(precision) - variances()) / 2; }
  Vector variances() const { return variancesWith(hessian()); }

  double loss() const {
    const double divergence = mean.squaredNorm() + spreadOf(identity, precision).sum() -
                              identity.trace() + logDeterminant(Eigen::LLT<Matrix>(precision));
    const double doubt = kappa.dot(values().cwiseAbs2() + spreadOf(latents.root, precision));
    return (divergence + doubt) / 2 - densities(&Density::value).sum();
  }

private:
  /// For each latent: the variances of its loadings, weighted by what the channels' mean counts
  /// tell, and by the share of those counts that its bin observes.
  Vector findKappa(const Vector &typical) const {
    Vector information(channels), shares = Vector::Zero(bins);
    for (Index channel = 0; channel < channels; ++channel)
      information[channel] = likelihood.information(channel, typical[channel]);
    for (Index entry = 0; entry < counts.size(); ++entry)
      if (!std::isnan(counts[entry]) && typical.sum() > 0)
        shares[entry / channels] += typical[entry % channels] / typical.sum();
    return Matrix(shares * Vector(latents.doubts * information).transpose()).reshaped();
  }

  Vector values() const { return latents.root * mean + latents.trend; }
  Vector means() const { return latents.design * values() + offset; }

  /// The variances of `map` u, if u has that precision.
  static Vector spreadOf(const Matrix &map, const Matrix &ofU) {
    return Matrix(ofU.llt().matrixL().solve(Matrix(map.transpose()))).colwise().squaredNorm();
  }

  Vector variancesWith(const Matrix &ofU) const {
    return spreadOf(design, ofU) + latents.remainder.replicate(bins, 1);
  }

  Vector densities(double Density::*part) const {
    const Vector centres = means(), spreads = variancesWith(precision);
    Vector result(counts.size());
    for (Index entry = 0; entry < counts.size(); ++entry)
      result[entry] =
          likelihood.at(entry % channels, counts[entry], centres[entry], spreads[entry]).*part;
    return result;
  }

  Matrix hessian() const {
    return identity +
           design.transpose() * Matrix(densities(&Density::curvature).asDiagonal() * design) +
           latents.root.transpose() * Matrix(kappa.asDiagonal() * latents.root);
  }

  /// Goes part of the way to where the bound is stationary, and says how far that was.
  double improve() {
    constexpr double damping = 0.7;
    const Matrix whole = hessian();
    const Vector slope = design.transpose() * densities(&Density::slope) - mean -
                         latents.root.transpose() * Vector(kappa.cwiseProduct(values()));
    const Vector step = whole.llt().solve(slope);
    Matrix change = -precision;
    for (Index first = 0; first < change.rows(); first += bins)
      change.block(first, first, bins, bins) += whole.block(first, first, bins, bins);
    mean += damping / std::max(1.0, Vector(design * step).cwiseAbs().maxCoeff()) * step;
    precision += damping * change;
    return step.norm() + change.norm() / precision.norm();
  }

  const Latents &latents;
  Likelihood likelihood;
  Index channels, bins;
  Vector counts, offset, kappa;
  Matrix design; ///< From u to the log rates.
  Matrix identity;
  Vector mean;
  Matrix precision;
};

} // namespace

double countPenalty(const Model &model) {
  const Vector mean = perChannel(model, path::mean);
  double penalty =
      parameterPenalty(model) + ((mean.array() - mean.mean()) / meanDeviation).square().sum() / 2;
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

Vector meanCounts(const Recording &recording) {
  if (!recording.meanCounts.empty())
    return toVector(recording.meanCounts);
  const auto channels = static_cast<Index>(recording.channels());
  Vector sums = Vector::Zero(channels), entries = sums;
  for (Index at = 0; double count : recording.data.values) {
    sums[at % channels] += std::isnan(count) ? 0 : count;
    entries[at++ % channels] += std::isnan(count) ? 0 : 1;
  }
  return sums.cwiseQuotient(entries.cwiseMax(1));
}

Posterior maximiseCountBound(const Model &model, const Recording &recording) {
  const Latents latents = latentsOf(model, recording.times);
  const Vector typical = meanCounts(recording);
  Posterior result = zeroPosterior(recording);
  result.filter = {};
  result.loss = countPenalty(model);
  for (size_t trial = 0; trial < recording.trials(); ++trial) {
    const TrialPosterior posterior(model, latents, typical, trialOf(recording.data, trial));
    result.loss += posterior.loss();
    trialOf(result.smoother.mean, trial) = posterior.logRates();
    trialOf(result.smoother.variance, trial) = posterior.variances();
  }
  result.loss /= observedCount(recording);
  return result;
}

} // namespace cassmc::reference
