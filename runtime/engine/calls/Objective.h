// The loss over any of a plan's segments, and its gradient.
#pragma once

#include "runtime/engine/calls/DeviceData.h"
#include "runtime/engine/calls/Normalizer.h"
#include "runtime/engine/calls/Priors.h"
#include "runtime/engine/calls/Sites.h"
#include "runtime/engine/device/VectorSpace.h"

namespace cassmc::runtime {

/// Some of a plan's segments, arranged into calls.
struct Batch {
  struct Part {
    int64_t group;
    std::vector<int64_t> rows;
    double sign = 1; ///< That of its windows.
  };
  std::vector<Part> parts;
  double entries = 0;      ///< What the summed loss is divided by: at first, the observed entries.
  double penaltyShare = 1; ///< How much of the parameters' penalty is added to the summed loss.
  std::shared_ptr<const Normalizer> normalizer; ///< Of its counts, if the model has sites.
};

/// An evaluation allocates nothing on the device, and copies back one number for each call. A
/// model of counts keeps sites for every part that it has seen, which its first evaluation
/// allocates.
class Objective {
public:
  Objective(Device &device, DeviceData &data, const DeviceParameters &parameters,
            VectorSpace &vectors);

  /// `segments` are indices into those that were planned.
  Batch select(std::span<const int64_t> segments) const;
  Batch selectRange(int64_t first, int64_t last) const;
  Batch selectAll() const { return selectRange(0, std::ssize(places)); }

  /// `values` is a flat vector of parameters. The loss is not finite if the filter breaks down.
  double loss(const Batch &batch, Region values);
  double lossAndGradient(const Batch &batch, Region values, Buffer &gradient);

  /// How far above its least sites may leave the loss, for each entry.
  void setTolerance(double value) { tolerance = value; }

  /// Of a model of counts.
  void transferTolerance(StateTransfer &state) { state.carry("objective/tolerance", tolerance); }
  void transferSites(StateTransfer &state, const Batch &batch);
  Sites &sitesOf(const Batch::Part &part);

private:
  /// Whether single precision would move the loss by a good part of training's tolerance.
  bool needsPrecision(Region values);
  double evaluate(const Batch::Part &part, Job job, Region values, bool precisely);
  Call prepare(const Batch::Part &part, Job job, Region values, bool precisely = false);
  /// The parts, the normalizer and the penalties. Each is handed over with the weight of its
  /// gradient.
  double sumTerms(const Batch &batch, Job job, Region values,
                  const std::function<void(double weight)> &onGradient);
  /// Leaves its gradient in `partGradient`.
  double evaluatePenalty(Region values);
  double readLoss();

  Device &device;
  DeviceData &data;
  const DeviceParameters &parameters;
  VectorSpace &vectors;
  using Place = std::tuple<int64_t, double, int64_t>; ///< The group, sign and row of a window.
  std::vector<std::vector<Place>> places;             ///< Of each segment.
  std::map<std::pair<int64_t, std::vector<int64_t>>, Sites> sitesOfParts;
  double tolerance = 1e-16;
  Buffer partLoss;
  Buffer partGradient;
  const cassmc_entry *penalty, *strain; ///< Null if the model has none.
  Sizes smallSizes;                     ///< Of those two.
  Buffer smallWorkspace, evenSteps;
  std::optional<Priors> priors;
};

} // namespace cassmc::runtime
