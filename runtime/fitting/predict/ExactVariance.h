// The variance that would remain with every action and no truncation, or an upper bound on it.
#pragma once

#include "runtime/engine/calls/Posterior.h"
#include "runtime/fitting/predict/FittedModel.h"

namespace cassmc::runtime {

enum class VarianceSplit {
  Never,
  WhereQuick, ///< Exact, or not at all.
  Always,     ///< Exact where memory allows, and else bounded.
  Bounded,    ///< By local actions.
};

class ExactVariance {
public:
  /// For the filter or the smoother.
  ExactVariance(const FittedModel &model, const Recording &recording,
                std::span<const Segment> segments, Job job, VarianceSplit split);

  bool known() const { return losesNothing || !variances.empty(); }
  bool isBound() const { return bounded; }
  bool wasTooSlow() const { return tooSlow; }
  /// [bins, channels]
  std::span<const double> of(const Posterior &posterior) const;

private:
  bool losesNothing, bounded = false, tooSlow = false;
  std::vector<std::vector<double>> variances; ///< Of each group.
  std::vector<size_t> groupOfTrial;
};

} // namespace cassmc::runtime
