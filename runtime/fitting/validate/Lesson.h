// All that a baseline gets to see of a fold. The values that it has to predict are not in it.
#pragma once

#include "runtime/fitting/validate/Folds.h"

#include <Eigen/Core>

namespace cassmc::runtime {

/// A row for each bin of some segments.
using BinRows = Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// Values are taken from their channel's training mean, and are 0 where missing. Counts are in
/// units of their Poisson deviation, and other data in one unit for all channels.
struct Lesson {
  Lesson(const Recording &recording, const Fold &fold, bool counts);

  /// From the held-out channels' rows in these units to the data's scale.
  Rates toRates(const BinRows &deviations) const;

  int64_t trainingBins() const { return targets.rows(); }
  int64_t testBins() const { return inputs.rows() - targets.rows(); }

  const Fold &fold;
  bool counts;
  std::vector<double> means, units; ///< Of all channels.
  double typical = 0;               ///< The mean of the held-in channels' means.
  BinRows inputs;                   ///< The held-in channels in training, and then in the test.
  BinRows targets;                  ///< The held-out ones in training.
  BinRows isTarget;                 ///< 1 where that has a value, and else 0.
};

/// Calls visit(segment, the row of its first bin).
template <typename Visit>
void forEachRun(std::span<const Segment> segments, Visit visit) {
  for (int64_t row = 0; const Segment &segment : segments)
    visit(segment, std::exchange(row, row + segment.bins));
}

/// Sums neighbouring rows with the weights of a bell, of which `width` is the deviation in bins.
/// The cost does not depend on that.
void blur(Eigen::Ref<BinRows> rows, double width);

} // namespace cassmc::runtime
