#include "runtime/fitting/predict/Likelihood.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace cassmc::runtime {

static Rate logNormalRate(double mean, double variance) {
  const double margin = 1.959963984540054 * std::sqrt(variance);
  return {std::exp(mean + variance / 2), std::exp(mean - margin), std::exp(mean + margin)};
}

/// Minus the log of the mean of a Poisson probability over a normal log rate, by Gauss-Hermite
/// quadrature about the peak of the integrand.
static double poissonSurprise(double count, double mean, double variance) {
  variance = std::max(variance, 1e-12);
  auto logJoint = [&](double at) {
    return count * at - std::exp(at) - (at - mean) * (at - mean) / (2 * variance);
  };
  // From above the peak, Newton's steps come down to it without overshooting.
  double peak = std::max(mean, std::log(count + 0.5)), curvature = 1 / variance;
  double move = 1;
  while (move * move * curvature > 1e-6) {
    curvature = std::exp(peak) + 1 / variance;
    move = (std::exp(peak) - count + (peak - mean) / variance) / curvature;
    peak -= move;
  }
  constexpr std::pair<double, double> nodes[] = {{1.1544053947399682, 0.2401231786050127},
                                                 {2.3667594107345415, 0.0307571239675865},
                                                 {3.7504397177257425, 0.0005482688559722}};
  const double top = logJoint(peak), width = 1 / std::sqrt(curvature);
  double sum = 16.0 / 35;
  for (auto [node, weight] : nodes)
    for (double side : {-node, node})
      sum += weight * std::exp(logJoint(peak + side * width) - top + node * node / 2);
  return std::lgamma(count + 1) - top - std::log(sum * width / std::sqrt(variance));
}

static double normalBelow(double value, double mean, double variance) {
  return std::erfc((mean - value) / std::sqrt(2 * variance)) / 2;
}

/// Under the negative binomial with the mean and variance of a Poisson count of log-normal rate.
static std::pair<double, double> countQuantiles(double count, double mean, double variance) {
  // The sum would be long, and the logarithm of such a count is as good as normal.
  if (constexpr double large = 300; count > large) {
    const double below = normalBelow(std::log(count), mean, variance + 1 / count);
    return {below, below};
  }
  const double expected = std::exp(mean + variance / 2),
               size = 1 / std::expm1(std::max(variance, 1e-12));
  double logProbability = -size * std::log1p(expected / size), below = 0;
  for (int64_t less = 0; static_cast<double>(less) < count; ++less) {
    const auto k = static_cast<double>(less);
    below += std::exp(logProbability);
    logProbability += std::log((k + size) / (k + 1) * expected / (expected + size));
  }
  return {below, below + std::exp(logProbability)};
}

Likelihood::Likelihood(const Preprocessing &preprocessing, bool counts,
                       const Parameters &parameters)
    : counts(counts), signalScale(preprocessing, counts), valueScale(preprocessing, false) {
  if (auto found = parameters.find("observations/noise"); found != parameters.end())
    noise = found->second.values;
}

Rate Likelihood::rate(double mean, double variance, double parameterVariance) const {
  auto onDataScale = [&](double spread) {
    return noise.empty() ? logNormalRate(mean, spread) : signalScale(mean, spread);
  };
  const Rate own = onDataScale(variance);
  const Rate wider = parameterVariance > 0 ? onDataScale(variance + parameterVariance) : own;
  return {own.estimate, std::min(own.estimate, wider.lower), std::max(own.estimate, wider.upper)};
}

double Likelihood::predictiveVariance(int64_t channel, double mean, double variance) const {
  if (noise.empty()) {
    const double expected = std::exp(mean + variance / 2);
    return expected + expected * expected * std::expm1(variance);
  }
  return variance + noise[channel % noise.size()];
}

double Likelihood::negativeLogDensity(int64_t channel, double value, double mean,
                                      double variance) const {
  if (noise.empty())
    return poissonSurprise(value, mean, variance);
  const double spread = predictiveVariance(channel, mean, variance), error = value - mean;
  return (std::log(2 * std::numbers::pi * spread) + error * error / spread) / 2;
}

std::pair<double, double> Likelihood::quantilesOf(int64_t channel, double value, double mean,
                                                  double variance) const {
  if (noise.empty())
    return countQuantiles(value, mean, variance);
  const double below = normalBelow(value, mean, predictiveVariance(channel, mean, variance));
  return {below, below};
}

double Likelihood::observe(double signal, double value, Random &random) const {
  // Rounding the Gaussian value instead would silence a sparse channel.
  return counts ? random.poisson(rate(signal, 0).estimate) : valueScale(value, 0).estimate;
}

} // namespace cassmc::runtime
