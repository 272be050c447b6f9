// Learning the width of the smoothing that precedes the model. The model's own loss would widen it
// without end, since smoother data always scores better.
#pragma once

#include "runtime/base/Statistics.h"
#include "runtime/engine/device/Device.h"

namespace cassmc::runtime {

/// Half the logarithm of the mean squared error with which the other bins predict each value of the
/// standardised raw data. Up to a constant, that is their negative log-likelihood for each entry.
class SmoothingObjective {
public:
  struct Point {
    double width;
    double value;
    double slope; ///< By the width.
  };

  /// It brings the recording into memory.
  SmoothingObjective(Device &device, const Program &program, Recording &recording);

  Point at(double width);
  /// The minimum, among the widths that the data can tell apart.
  double bestWidth();

private:
  /// Pieces of trials whose bins fall alike.
  struct Stack {
    std::vector<double> times;
    std::vector<Segment> pieces;
  };
  struct Sums {
    double squares = 0, slope = 0, entries = 0;
  };

  void add(Sums &sums, double width, const std::vector<double> &times,
           std::span<const Segment> pieces, std::span<const int64_t> someChannels);
  double rootBetween(Point low, Point high);

  Device &device;
  const cassmc_entry &entry;
  const Recording &recording;
  std::vector<Moments> moments;
  std::vector<int64_t> channels; ///< Those that vary.
  std::vector<Stack> stacks;
};

} // namespace cassmc::runtime
