#include "runtime/base/Fingerprints.h"

#include "runtime/base/Checksum.h"

#include <algorithm>
#include <bit>
#include <cmath>

namespace cassmc::runtime {
namespace {

/// What each bin adds to a passage. Zeros and missing values add nothing, and values count in
/// single precision, so that a narrower copy is still recognised.
struct BinHashes {
  explicit BinHashes(const Recording &recording)
      : bins(recording.bins), parts(3 * recording.trials * bins) {
    forEachRow(recording, [&](const BinValues &row, int64_t trial, int64_t bin) {
      uint64_t hash = 0;
      int64_t values = 0;
      for (int64_t channel = recording.held().first; double value : row) {
        const double narrow = static_cast<float>(value);
        const bool tells = std::abs(narrow) > 0;
        hash += tells * checksumOfPart({&narrow, 1}, channel++);
        values += tells;
      }
      // In halves, which ranks can add up exactly.
      double *own = &parts[3 * (trial * bins + bin)];
      own[0] = static_cast<double>(hash >> 32);
      own[1] = static_cast<uint32_t>(hash);
      own[2] = static_cast<double>(values);
    });
    recording.pool(parts);
  }

  uint64_t part(int64_t trial, int64_t bin, int which) const {
    return static_cast<uint64_t>(parts[3 * (trial * bins + bin) + which]);
  }

  int64_t bins;
  std::vector<double> parts;
};

/// Gives any passage of a segment at once, from sums over its first bins.
class Passages {
public:
  Passages(const BinHashes &bins, const Segment &segment) {
    constexpr uint64_t oddBase = 0xd1342543de82ef95;
    for (int64_t bin = segment.first; bin < segment.end(); ++bin) {
      const uint64_t hash =
          (bins.part(segment.trial, bin, 0) << 32) + bins.part(segment.trial, bin, 1);
      hashes.push_back(hashes.back() * oddBase + hash);
      powers.push_back(powers.back() * oddBase);
      values.push_back(values.back() + bins.part(segment.trial, bin, 2));
    }
  }

  int64_t bins() const { return std::ssize(values) - 1; }

  /// Where the shortest passage from `first` ends. That is past the bins if they hold too little.
  int64_t earliestEnd(int64_t first) const {
    constexpr uint64_t fewestValues = 32;
    return std::ranges::lower_bound(values, values[first] + fewestValues) - values.begin();
  }

  /// The end of one that also has `span` bins, if the segment has them.
  int64_t end(int64_t first, int64_t span) const {
    return std::max(earliestEnd(first), std::min(first + span, bins()));
  }

  int64_t hash(int64_t first, int64_t end) const {
    return static_cast<int64_t>((hashes[end] - hashes[first] * powers[end - first]) >> 11);
  }

private:
  std::vector<uint64_t> hashes{0}, powers{1}, values{0};
};

} // namespace

Fingerprints takeFingerprints(const Recording &recording, std::span<const Segment> segments,
                              Fingerprints earlier) {
  constexpr uint64_t mostPassages = 4096;
  const auto span = static_cast<int64_t>(std::bit_ceil(binsIn(segments) / mostPassages + 1));
  const BinHashes bins(recording);
  Fingerprints prints = std::move(earlier);
  for (const Segment &segment : segments) {
    const Passages passages(bins, segment);
    for (int64_t first = 0, end = 0; (end = passages.end(first, span)) <= segment.bins; first = end)
      prints.push_back(passages.hash(first, end));
  }
  std::ranges::sort(prints);
  prints.erase(std::ranges::unique(prints).begin(), prints.end());
  return prints;
}

int64_t countKnownBins(const Recording &recording, std::span<const Segment> segments,
                       const Fingerprints &known) {
  const BinHashes bins(recording);
  int64_t count = 0;
  for (const Segment &segment : segments) {
    const Passages passages(bins, segment);
    // The span that was stored is not known, only that it is a power of two.
    auto endOfKnown = [&](int64_t first) -> std::optional<int64_t> {
      for (int64_t span = 1, end = passages.earliestEnd(first); end <= segment.bins;
           end = passages.end(first, span)) {
        if (std::ranges::binary_search(known, passages.hash(first, end)))
          return end;
        if (end == segment.bins)
          break;
        span = static_cast<int64_t>(std::bit_ceil<uint64_t>(end - first + 1));
      }
      return std::nullopt;
    };
    for (int64_t first = 0; first < segment.bins;) {
      std::optional<int64_t> end = endOfKnown(first);
      // A rest that is too short to tell goes with the passage before it.
      if (end && passages.earliestEnd(*end) > segment.bins)
        end = segment.bins;
      count += end.value_or(first) - first;
      first = end.value_or(first + 1);
    }
  }
  return count;
}

} // namespace cassmc::runtime
