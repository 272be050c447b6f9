// A fit of counts that has dropped most of its factors runs on entries for fewer of them.
#pragma once

#include "runtime/engine/calls/BoundModel.h"

#include <functional>
#include <memory>

namespace cassmc::runtime {

/// The fewest of `count` factors that the program has entries for, with those that are used first.
/// If that is all of them, they keep their order.
std::vector<int64_t> factorsToKeep(const Program &program, int64_t count,
                                   const std::function<bool(int64_t)> &isUsed);

class Narrowing {
public:
  /// Null if the model needs all of its factors, or has no narrower entries.
  static std::unique_ptr<Narrowing> of(const BoundModel &model);

  Narrowing(const BoundModel &model, std::vector<int64_t> kept, int64_t count);

  /// The twin of an entry for all factors.
  const cassmc_entry &entryFor(const cassmc_entry &wide) const;
  const DeviceParameters &parameters() const { return onDevice; }

  /// From rows for the kept factors to rows for all, in which the others are `filler`.
  std::vector<double> widened(std::span<const double> rows, double filler) const;

private:
  Parameters narrowed(const Parameters &values) const;

  const Program &program;
  std::vector<int64_t> kept;
  int64_t count;
  ParameterLayout layout;
  DeviceParameters onDevice;
};

} // namespace cassmc::runtime
