// All that inference needs to know of how observations arise from the signal.
#pragma once

#include "runtime/base/Random.h"
#include "runtime/engine/program/Parameters.h"
#include "runtime/recording/Transform.h"

namespace cassmc::runtime {

/// It is Poisson if the parameters have no noise. `mean` and `variance` are the signal's, and with
/// `value` are on the model's scale.
class Likelihood {
public:
  Likelihood(const Preprocessing &preprocessing, bool counts, const Parameters &parameters);

  bool modelsCounts() const { return counts; }

  /// On the data's scale. The variance that the parameters' error adds widens only the interval.
  Rate rate(double mean, double variance, double parameterVariance = 0) const;
  /// On the model's scale, except that of a Poisson count, which has no other than its own.
  double predictiveVariance(int64_t channel, double mean, double variance) const;
  double negativeLogDensity(int64_t channel, double value, double mean, double variance) const;
  /// The predictive probabilities of less than `value`, and of no more. They differ for a count.
  std::pair<double, double> quantilesOf(int64_t channel, double value, double mean,
                                        double variance) const;

  /// An observation on the data's scale, given the model's draw of the signal and of the `value`
  /// that it sees.
  double observe(double signal, double value, Random &random) const;

private:
  bool counts;
  RateScale signalScale;
  RateScale valueScale;
  std::vector<double> noise; ///< One variance, one for each channel, or none.
};

} // namespace cassmc::runtime
