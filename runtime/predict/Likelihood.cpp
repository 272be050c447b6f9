#include "runtime/predict/Likelihood.h"

namespace cassmc::runtime {

Likelihood::Likelihood(const Preprocessing &preprocessing, bool counts,
                       const Parameters &parameters)
    : counts(counts), signalScale(preprocessing, counts), valueScale(preprocessing, false),
      noise(parameters.at("observations/noise").values) {}

double Likelihood::predictiveVariance(int64_t channel, double /*mean*/, double variance) const {
  return variance + noise[channel % noise.size()];
}

double Likelihood::negativeLogDensity(int64_t channel, double value, double mean,
                                      double variance) const {
  const double spread = predictiveVariance(channel, mean, variance), error = value - mean;
  return (std::log(2 * std::numbers::pi * spread) + error * error / spread) / 2;
}

double Likelihood::observe(double signal, double value, Random &random) const {
  // Rounding the Gaussian value instead would silence a sparse channel.
  return counts ? random.poisson(rate(signal, 0).estimate) : valueScale(value, 0).estimate;
}

} // namespace cassmc::runtime
