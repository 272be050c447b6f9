// All that inference needs to know of how observations arise from the signal.
#pragma once

#include "runtime/base/Random.h"
#include "runtime/fitting/start/Dispersion.h"
#include "runtime/recording/Transform.h"

namespace cassmc::runtime {

/// A count is negative binomial with the variance that the model gives it, which may be that of a
/// Poisson count. `mean` and `variance` are the signal's, and with
/// `value` are on the model's scale.
class Likelihood {
public:
  Likelihood(const Preprocessing &preprocessing, bool counts, const BoundModel &model);

  bool modelsCounts() const { return counts; }

  /// On the data's scale. The variance that the parameters' error adds widens only the interval.
  Rate rate(double mean, double variance, double parameterVariance = 0) const;
  /// One over the variance of what a single entry says of the signal, about the data's `mean`.
  double information(int64_t channel, double mean) const;
  /// On the model's scale, except that of a count, which has no other than its own.
  double predictiveVariance(int64_t channel, double mean, double variance) const;
  double negativeLogDensity(int64_t channel, double value, double mean, double variance) const;
  /// The predictive probabilities of less than `value`, and of no more. They differ for a count.
  std::pair<double, double> quantilesOf(int64_t channel, double value, double mean,
                                        double variance) const;

  /// An observation on the data's scale, given the model's draw of the signal and of the `value`
  /// that it sees.
  double observe(int64_t channel, double signal, double value, Random &random) const;

private:
  /// Of a count, beyond its rate and over the square of that.
  double excessVariance(int64_t channel, double rate) const;

  bool counts;
  RateScale signalScale;
  RateScale valueScale;
  std::vector<double> noise;          ///< One variance, one for each channel, or none.
  std::optional<CountNoise> ofCounts; ///< Where the signal is a log rate.
};

} // namespace cassmc::runtime
