#include "runtime/fitting/evaluate/InSample.h"

#include "runtime/base/Values.h"
#include "runtime/fitting/optimize/Split.h"

#include <fmt/format.h>

#include <algorithm>

namespace cassmc::runtime {
namespace {

int64_t binsInBoth(std::span<const Segment> some, std::span<const Segment> others) {
  int64_t bins = 0;
  for (const Segment &one : some)
    for (const Segment &other : std::ranges::equal_range(others, one.trial, {}, &Segment::trial))
      bins +=
          std::max<int64_t>(std::min(one.end(), other.end()) - std::max(one.first, other.first), 0);
  return bins;
}

} // namespace

std::string TrainedShare::describe() const {
  return share >= 1 ? "all of the scored bins"
                    : fmt::format("about {:.2g}% of the scored bins", std::min(100 * share, 99.0));
}

TrainedShare findTrainedShare(const Inputs &inputs, const Recording &raw, const Scored &scored) {
  const std::vector<int64_t> &unseen = inputs.unobservedChannels;
  if (std::ranges::includes(unseen, scored.channels))
    return {};
  std::optional<Recording> hidden;
  if (!unseen.empty())
    hideChannels(hidden.emplace(raw), unseen);
  const Recording &comparable = hidden ? *hidden : raw;

  const std::optional<Fingerprints> &fingerprints = inputs.trainedOn.fingerprints;
  int64_t bins = fingerprints ? countKnownBins(comparable, scored.segments, *fingerprints) : 0;
  // The checksum also knows trials that hold too little for a fingerprint.
  const bool isSame = inputs.trainedOn.checksum == checksumText(checksumOf(comparable));
  if (isSame) {
    const auto [share, seed] = inputs.setAside.value_or(SetAside());
    bins = std::max(
        bins, binsInBoth(scored.segments, splitForValidation(comparable, share, seed).training));
  }
  return {static_cast<double>(bins) / static_cast<double>(binsIn(scored.segments)),
          isSame || fingerprints};
}

} // namespace cassmc::runtime
