// Recognises stretches of a recording in another, however that is cut, padded or ordered.
#pragma once

#include "runtime/base/Recording.h"

namespace cassmc::runtime {

/// Ascending hashes of passages: runs of bins with too many values to repeat by chance. Each has 53
/// bits. Fits store them, so how they are made must never change.
using Fingerprints = std::vector<int64_t>;

/// Of the segments, cut into some thousands of passages at most, or one for each. `earlier` are
/// kept.
Fingerprints takeFingerprints(const Recording &recording, std::span<const Segment> segments,
                              Fingerprints earlier = {});

/// How many bins of the segments lie in passages that are `known`.
int64_t countKnownBins(const Recording &recording, std::span<const Segment> segments,
                       const Fingerprints &known);

} // namespace cassmc::runtime
