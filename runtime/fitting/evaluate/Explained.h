#pragma once

#include <span>

namespace cassmc::runtime {

/// A mean and the squares about it, kept up to date one value at a time.
struct RunningMoments {
  double count = 0, mean = 0, squares = 0;

  void add(double value) {
    const double step = value - mean;
    mean += step / ++count;
    squares += step * (value - mean);
  }
};

/// R squared of one variable.
struct Explained {
  RunningMoments truth;
  double squaredError = 0;

  void add(double value, double estimate) {
    truth.add(value);
    squaredError += (value - estimate) * (value - estimate);
  }
  /// A constant is explained wholly or not at all.
  double share() const {
    return truth.squares > 0 ? 1 - squaredError / truth.squares : squaredError == 0;
  }
};

/// Over the variables that have a value.
inline double meanShare(std::span<const Explained> variables) {
  double sum = 0, count = 0;
  for (const Explained &variable : variables)
    if (variable.truth.count > 0) {
      sum += variable.share();
      ++count;
    }
  return sum / count;
}

} // namespace cassmc::runtime
