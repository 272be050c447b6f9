// The limits of what a fit can find: of its loss, its noise, and what its bins can show.
#pragma once

#include "runtime/fitting/optimize/Coordinates.h"

namespace cassmc::runtime {

class Limits {
public:
  Limits(const ParameterLayout &layout, const Coordinates &coordinates);

  /// For each entry, at any parameters that training can reach.
  double leastLoss() const;

  /// Names each parameter whose fitted value says more about these limits than about the data.
  void warnOfReached(const Parameters &values, const Recording &recording,
                     std::span<const ChannelScale> scales) const;

private:
  void checkNoise(const Parameters &values, std::span<const ChannelScale> scales) const;
  void checkTime(const Slot &slot, const Parameters &values, const Recording &recording) const;
  void checkVagueStart(const Slot &slot, const Parameters &values) const;

  const ParameterLayout &layout;
  const Slot *noise; ///< Null for counts.
  std::vector<double> floors;
};

/// Names the entries that have come to rest at a bound of the model file's.
void warnOfBounds(const Parameters &values, const ParameterLayout &layout);

} // namespace cassmc::runtime
