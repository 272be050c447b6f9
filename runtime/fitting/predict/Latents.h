// The posterior means in a few orthonormal coordinates.
#pragma once

#include "runtime/engine/calls/Posterior.h"
#include "runtime/fitting/predict/FittedModel.h"

namespace cassmc::runtime {

class Latents {
public:
  /// For some segments. The last `forecastBins` of a trial's last do not count towards the axes.
  Latents(const FittedModel &model, const Recording &recording, std::span<const Segment> segments,
          int64_t forecastBins);

  /// The number of actions. Axes beyond the rank of the model's basis are zero.
  int64_t count() const { return width; }

  void add(const Posterior &posterior);

  /// Once every trial is added, turns the axes so that the coordinates are uncorrelated and in
  /// falling order of variance, and each axis's largest entry is positive. Gives [channels, count].
  Array chooseAxes();
  /// Hands over each piece that was added, with its coordinates along those axes, [bins, count].
  void
  forEachPiece(const std::function<void(const Segment &, std::span<const double>)> &visit) const;

private:
  const FittedModel &model;
  const Design &design;
  int64_t channels, width;
  int64_t rank;
  std::vector<double> origin;       ///< [channels]
  std::vector<double> basis;        ///< [channels, rank], or empty for the identity.
  std::vector<double> rotation;     ///< [rank, width]
  std::vector<int64_t> countedEnds; ///< Of each trial.
  /// In the basis, [bins, rank], by the trial and the first bin of a piece.
  std::map<std::pair<int64_t, int64_t>, std::vector<double>> coordinates;
};

} // namespace cassmc::runtime
