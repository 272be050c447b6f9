#include "runtime/fitting/predict/Likelihood.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace cassmc::runtime {

static Rate logNormalRate(double mean, double variance) {
  const double margin = 1.959963984540054 * std::sqrt(variance);
  return {std::exp(mean + variance / 2), std::exp(mean - margin), std::exp(mean + margin)};
}

/// With the variance rate + `excess` rate^2, and without log count!.
static double logProbability(double count, double logRate, double excess) {
  const double rate = std::exp(logRate);
  if (excess * std::max(rate, count) < 1e-7)
    return count * logRate - rate;
  const double size = 1 / excess;
  return count * (logRate - std::log(size)) - (count + size) * std::log1p(rate * excess) +
         std::lgamma(count + size) - std::lgamma(size);
}

/// Minus the log of the mean of that probability over a normal log rate, by Gauss-Hermite
/// quadrature about the peak of the integrand.
static double countSurprise(double count, double mean, double variance, double excess) {
  variance = std::max(variance, 1e-12);
  auto logJoint = [&](double at) {
    return logProbability(count, at, excess) - (at - mean) * (at - mean) / (2 * variance);
  };
  // The slope falls through zero between these two, which keeps Newton's steps from overshooting.
  double high = std::max(mean, std::log(count + 0.5)), low = mean - variance * std::exp(mean);
  double peak = high, curvature = 1 / variance, move = 1;
  for (int tried = 0; tried < 200 && move * move * curvature > 1e-6; ++tried) {
    const double rate = std::exp(peak), widening = 1 + excess * rate;
    const double slope = (count - rate) / widening - (peak - mean) / variance;
    (slope > 0 ? low : high) = peak;
    curvature = rate * (1 + excess * count) / (widening * widening) + 1 / variance;
    move = slope / curvature;
    peak = peak + move < low || peak + move > high ? (low + high) / 2 : peak + move;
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

/// Under the negative binomial with the mean and variance of such a count of log-normal rate.
static std::pair<double, double> countQuantiles(double count, double mean, double variance,
                                                double excess) {
  const double expected = std::exp(mean + variance / 2);
  variance += std::log1p(excess);
  mean -= std::log1p(excess) / 2;
  // The sum would be long, and the logarithm of such a count is as good as normal.
  if (constexpr double large = 300; count > large) {
    const double below = normalBelow(std::log(count), mean, variance + 1 / count);
    return {below, below};
  }
  const double size = 1 / std::expm1(std::max(variance, 1e-12));
  double logMass = -size * std::log1p(expected / size), below = 0;
  for (int64_t less = 0; static_cast<double>(less) < count; ++less) {
    const auto k = static_cast<double>(less);
    below += std::exp(logMass);
    logMass += std::log((k + size) / (k + 1) * expected / (expected + size));
  }
  return {below, below + std::exp(logMass)};
}

Likelihood::Likelihood(const Preprocessing &preprocessing, bool counts, const BoundModel &model)
    : counts(counts), signalScale(preprocessing, counts), valueScale(preprocessing, false) {
  if (model.program.settings().logRates)
    ofCounts.emplace(model);
  else
    noise = model.values.at("observations/noise").values;
}

double Likelihood::excessVariance(int64_t channel, double rate) const {
  if (!ofCounts)
    return 0;
  return std::max(ofCounts->linear[channel] - 1, 0.0) / std::max(rate, 1e-100) +
         ofCounts->quadratic[channel];
}

double Likelihood::information(int64_t channel, double mean) const {
  return ofCounts ? mean / (ofCounts->linear[channel] + ofCounts->quadratic[channel] * mean)
                  : 1 / noise[channel % noise.size()];
}

Rate Likelihood::rate(double mean, double variance, double parameterVariance) const {
  auto onDataScale = [&](double spread) {
    return ofCounts ? logNormalRate(mean, spread) : signalScale(mean, spread);
  };
  const Rate own = onDataScale(variance);
  const Rate wider = parameterVariance > 0 ? onDataScale(variance + parameterVariance) : own;
  return {own.estimate, std::min(own.estimate, wider.lower), std::max(own.estimate, wider.upper)};
}

double Likelihood::predictiveVariance(int64_t channel, double mean, double variance) const {
  if (ofCounts) {
    const double expected = std::exp(mean + variance / 2);
    return ofCounts->linear[channel] * expected +
           expected * expected *
               (std::expm1(variance) + ofCounts->quadratic[channel] * std::exp(variance));
  }
  return variance + noise[channel % noise.size()];
}

double Likelihood::negativeLogDensity(int64_t channel, double value, double mean,
                                      double variance) const {
  if (ofCounts)
    return countSurprise(value, mean, variance,
                         excessVariance(channel, std::exp(mean + variance / 2)));
  const double spread = predictiveVariance(channel, mean, variance), error = value - mean;
  return (std::log(2 * std::numbers::pi * spread) + error * error / spread) / 2;
}

std::pair<double, double> Likelihood::quantilesOf(int64_t channel, double value, double mean,
                                                  double variance) const {
  if (ofCounts)
    return countQuantiles(value, mean, variance,
                          excessVariance(channel, std::exp(mean + variance / 2)));
  const double below = normalBelow(value, mean, predictiveVariance(channel, mean, variance));
  return {below, below};
}

double Likelihood::observe(int64_t channel, double signal, double value, Random &random) const {
  if (!counts)
    return valueScale(value, 0).estimate;
  // Rounding the Gaussian value instead would silence a sparse channel.
  const double expected = rate(signal, 0).estimate, excess = excessVariance(channel, expected);
  return random.poisson(excess > 0 ? expected * excess * random.gamma(1 / excess) : expected);
}

} // namespace cassmc::runtime
