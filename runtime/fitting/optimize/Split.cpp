#include "runtime/fitting/optimize/Split.h"

#include "runtime/base/Random.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

int64_t setAside(int64_t count, double share) {
  return std::min<int64_t>(std::llround(share * static_cast<double>(count)), count - 1);
}

} // namespace

Split splitForValidation(const Recording &recording, double share, uint64_t seed) {
  const std::vector<Segment> trials = wholeTrials(recording);
  Split split;
  if (int64_t held = setAside(std::ssize(trials), share); held > 0) {
    std::vector<int64_t> ranks =
        Random(seed, Random::Stream::Validation).permutation(std::ssize(trials));
    for (size_t index = 0; index < trials.size(); ++index)
      (ranks[index] < held ? split.validation : split.training).push_back(trials[index]);
    return split;
  }

  for (const Segment &trial : trials) {
    int64_t held = setAside(trial.bins, share);
    Segment head = withoutPadding(recording, {trial.trial, 0, trial.bins - held});
    bool divisible = held > 0 && head.bins > 0;
    split.training.push_back(divisible ? head : trial);
    if (divisible)
      split.validation.push_back({trial.trial, trial.bins - held, held});
  }
  return split;
}

} // namespace cassmc::runtime
