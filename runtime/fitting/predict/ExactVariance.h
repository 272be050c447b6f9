// The variance that would remain with every action and no truncation.
#pragma once

#include "runtime/engine/calls/Posterior.h"
#include "runtime/fitting/predict/FittedModel.h"

namespace cassmc::runtime {

class ExactVariance {
public:
  /// Computes it for the filter or the smoother. Unless `wanted` decides, it does so only if that
  /// is quick.
  ExactVariance(const FittedModel &model, const Recording &recording,
                std::span<const Segment> segments, Job job, std::optional<bool> wanted);

  bool known() const { return losesNothing || !variances.empty(); }
  bool wasTooSlow() const { return tooSlow; }
  /// [bins, channels]
  std::span<const double> of(const Posterior &posterior) const;

private:
  bool losesNothing, tooSlow = false;
  std::vector<std::vector<double>> variances; ///< Of each group.
  std::vector<size_t> groupOfTrial;
};

} // namespace cassmc::runtime
