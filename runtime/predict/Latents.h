// The posterior means in a few orthonormal coordinates.
#pragma once

#include "runtime/predict/Posterior.h"

namespace cassmc::runtime {

class Latents {
public:
  /// For the trials of `recording`, whose last `forecastBins` bins do not count towards the axes.
  Latents(const FittedModel &model, const Recording &recording, int64_t forecastBins);

  /// The number of actions. Axes beyond the rank of the model's basis are zero.
  int64_t count() const { return width; }

  void add(const Posterior &posterior);

  /// Once every trial is added, turns the axes so that the coordinates are uncorrelated and in
  /// falling order of variance, and each axis's largest entry is positive. Gives [channels, count].
  Array chooseAxes();
  /// The coordinates along those axes, [bins, count].
  std::vector<double> of(int64_t trial) const;

private:
  int64_t channels, width, forecastBins;
  int64_t rank;
  std::vector<double> origin;                   ///< [channels]
  std::vector<double> basis;                    ///< [channels, rank], or empty for the identity.
  std::vector<double> rotation;                 ///< [rank, width]
  std::vector<std::vector<double>> coordinates; ///< Of each trial in the basis: [bins, rank].
};

} // namespace cassmc::runtime
