// How close estimates come to what was recorded. docs/evaluation.md defines each score.
#pragma once

#include "runtime/fitting/evaluate/Estimates.h"

namespace cassmc::runtime {

/// The part of a recording that is scored.
struct Scored {
  std::vector<Segment> segments;
  std::vector<int64_t> channels;

  /// Calls visit(index, channel) for each such entry that `recording` has a value for.
  template <typename Visit>
  void forEachEntry(const Recording &recording, Visit visit) const {
    for (const Segment &segment : segments)
      for (int64_t bin = segment.first; bin < segment.end(); ++bin)
        for (int64_t channel : channels) {
          const int64_t index =
              (segment.trial * recording.bins + bin) * recording.channels + channel;
          if (!std::isnan(recording.values[index]))
            visit(index, channel);
        }
  }

  int64_t entries(const Recording &recording) const;
};

/// `target` is on the data's scale.
double meanSquaredError(const Estimates &estimates, const Recording &target, const Scored &scored);

/// For each entry, which is taken on its own. `target` is on the model's scale.
double negativeLogLikelihood(const Estimates &estimates, const Likelihood &likelihood,
                             const Recording &target, const Scored &scored);

/// The share of the true values, on the data's scale, that lie within their 95% intervals.
double coverage(const Estimates &estimates, const Likelihood &likelihood, const Recording &truth,
                const Scored &scored);

/// What the Neural Latents Benchmark puts in place of a rate of 0.
constexpr double leastRate = 1e-9;

/// The Poisson log-likelihood that the rates gain over each channel's mean count, in bits for each
/// spike. Nothing if there is no spike, or a count is negative.
std::optional<double> bitsPerSpike(const Estimates &estimates, const Recording &counts,
                                   const Scored &scored);

} // namespace cassmc::runtime
