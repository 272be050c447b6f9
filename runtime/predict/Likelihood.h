// All that inference needs to know of how observations arise from the signal.
#pragma once

#include "runtime/data/Transform.h"
#include "runtime/model/Parameters.h"
#include "runtime/support/Random.h"

namespace cassmc::runtime {

/// `mean` and `variance` are the signal's, and with `value` are on the model's scale.
class Likelihood {
public:
  Likelihood(const Preprocessing &preprocessing, bool counts, const Parameters &parameters);

  bool modelsCounts() const { return counts; }

  /// On the data's scale.
  Rate rate(double mean, double variance) const { return signalScale(mean, variance); }
  double predictiveVariance(int64_t channel, double mean, double variance) const;
  double negativeLogDensity(int64_t channel, double value, double mean, double variance) const;

  /// An observation on the data's scale, given the model's draw of the signal and of the `value`
  /// that it sees.
  double observe(double signal, double value, Random &random) const;

private:
  bool counts;
  RateScale signalScale;
  RateScale valueScale;
  std::vector<double> noise; ///< One variance, or one for each channel.
};

} // namespace cassmc::runtime
