// Ridge regression of behaviour on the rates of all channels, as the Neural Latents Benchmark has
// it.
#pragma once

#include "runtime/base/Recording.h"

namespace cassmc::runtime {

/// The bins that have both rates and all of the behaviour, whose variables are its channels.
struct Examples {
  /// `rates` has the bins of `behavior`.
  Examples(std::span<const double> rates, const Recording &behavior,
           std::span<const Segment> segments);

  std::span<const double> rates;
  const Recording &behavior;
  int64_t channels;
  std::vector<int64_t> rows; ///< Each is trial x bins + bin.
};

class Decoder {
public:
  /// Chooses the penalty by cross-validation over consecutive stretches of the examples.
  explicit Decoder(const Examples &examples);

  int64_t variables() const { return std::ssize(intercept); }
  double penalty() const { return chosenPenalty; }
  /// The mean score of that penalty on the stretches that were left out.
  double crossValidatedScore() const { return bestScore; }

  /// From [bins, channels] to [bins, variables].
  std::vector<double> decode(std::span<const double> rates) const;
  /// The mean over variables of R squared.
  double score(const Examples &examples) const;

private:
  double chosenPenalty = 0, bestScore = 0;
  std::vector<double> weights;   ///< [channels, variables]
  std::vector<double> intercept; ///< [variables]
};

} // namespace cassmc::runtime
