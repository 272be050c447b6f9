#pragma once

#include "runtime/fitting/conditions/Memberships.h"
#include "runtime/fitting/optimize/Train.h"

namespace cassmc::runtime {

/// Of the variance between conditions, until there are any.
inline constexpr double pilotOdds = 1e-3;

/// What every optimiser trains: the parameters as the recording shapes them, and its trials'
/// conditions.
class Departure {
public:
  /// A trend that is learned grows to cover the `training` segments. One that is known is never
  /// cut.
  Departure(Device &device, const Program &program, const Recording &recording,
            std::span<const Segment> training, Outset &outset);

  /// Aligns a further session, and gives the trials of a model that knows its conditions theirs.
  void prepare(Parameters &start);
  /// Whether the fit starts from a trend or courses that are not zero.
  bool knowsCourses() const { return hasCourses; }
  /// Takes a snapshot from the shape that training has to the one that is saved.
  void finish(Snapshot &snapshot) const;

  std::shared_ptr<const Assignment> assignment() const {
    return memberships ? memberships->assignment() : nullptr;
  }

  ParameterLayout layout;
  std::optional<Memberships> memberships; ///< With conditions.

private:
  Device &device;
  const Program &program;
  const Recording &recording;
  std::span<const Segment> training;
  bool keepsShared, hasCourses = false;
};

} // namespace cassmc::runtime
