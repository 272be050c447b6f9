#include "runtime/data/Recording.h"

#include "runtime/support/Error.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {
namespace {

bool allMissing(std::span<const double> values) {
  return std::ranges::all_of(values, [](double value) { return std::isnan(value); });
}

} // namespace

std::string Recording::describeEntry(int64_t index) const {
  return fmt::format("trial {}, bin {}, channel {}", index / channels / bins,
                     index / channels % bins, index % channels);
}

Segment withoutPadding(const Recording &recording, Segment segment) {
  while (segment.bins > 0 && allMissing(recording.row(segment.trial, segment.end() - 1)))
    --segment.bins;
  return segment;
}

std::vector<Segment> wholeTrials(const Recording &recording) {
  std::vector<Segment> segments;
  for (int64_t trial = 0; trial < recording.trials; ++trial)
    if (Segment segment = withoutPadding(recording, {trial, 0, recording.bins}); segment.bins > 0)
      segments.push_back(segment);
  return segments;
}

std::vector<Segment> cutIntoPieces(std::span<const Segment> segments, int64_t most) {
  std::vector<Segment> pieces;
  for (const Segment &segment : segments) {
    const int64_t count = (segment.bins + most - 1) / most;
    for (int64_t index = 0; index < count; ++index) {
      const int64_t first = index * segment.bins / count, end = (index + 1) * segment.bins / count;
      pieces.push_back({segment.trial, segment.first + first, end - first});
    }
  }
  return pieces;
}

void hideChannels(Recording &recording, std::span<const int64_t> channels) {
  for (int64_t row = 0; row < recording.trials * recording.bins; ++row)
    for (int64_t channel : channels)
      recording.values[row * recording.channels + channel] = NAN;
}

void checkValues(const Recording &recording) {
  const std::vector<double> &values = recording.values;
  auto infinite = std::ranges::find_if(values, [](double value) { return std::isinf(value); });
  if (infinite != values.end())
    fail(Status::Data, "{}: the value at {} is infinite; mark missing values with NaN",
         recording.name, recording.describeEntry(infinite - values.begin()));
  if (allMissing(values))
    fail(Status::Data, "{} has no observed value: every entry in use is NaN", recording.name);
}

bool holdsCounts(const Recording &recording) {
  return std::ranges::all_of(recording.values, [](double value) {
    return std::isnan(value) ||
           (value >= 0 &&
            (value >= 0x1p53 || value == static_cast<double>(static_cast<int64_t>(value))));
  });
}

} // namespace cassmc::runtime
