// Correlations in time and between channels, written in closed form.
#pragma once

#include "tests/reference/Algebra.h"

#include <vector>

namespace cassmc::reference {

/// A process in time with variance 1. A Matérn one has the state (f, f'/λ, f''/λ², ...).
class TimeCourse {
public:
  /// That of a field, or of one of a component's factors, or of channels that have their own.
  TimeCourse(const Model &model, const Component &component, size_t factor = 0);

  TimeCourse withLengthscale(double other) const;

  double correlation(double lag) const;
  Matrix correlations(const std::vector<double> &times) const;
  Matrix stationary() const;

  struct Step {
    Matrix transition;
    Matrix noise;
  };

  /// The regression of the later state on the earlier one, and what it leaves unexplained.
  Step step(double lag) const;

private:
  /// Cov(state(t + lag), state(t)) for lag >= 0.
  ExtendedMatrix stateCovariance(double lag) const;

  TimeKernel kernel;
  double lengthscale = 0, period = 0, smoothness = 0;
};

/// The covariance of a field between channels at one time.
Matrix channelCovariance(const Model &model, const Component &field);

/// A parameter's value for each channel: repeated if it is shared, and 0 if the model lacks it.
Vector perChannel(const Model &model, const std::string &name);

} // namespace cassmc::reference
