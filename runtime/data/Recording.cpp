#include "runtime/data/Recording.h"

#include "runtime/support/Error.h"
#include "runtime/support/Memory.h"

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

void insertChannels(Recording &recording, std::span<const int64_t> channels) {
  const int64_t rows = recording.trials * recording.bins;
  const int64_t width = recording.channels + std::ssize(channels);
  requireMemory(byteCount({rows, width}, sizeof(double)), "adding channels to " + recording.name);
  std::vector<bool> added(width);
  for (int64_t channel : channels)
    added[channel] = true;
  std::vector<double> wider(rows * width, NAN);
  auto next = recording.values.begin();
  for (int64_t index = 0; index < rows * width; ++index)
    if (!added[index % width])
      wider[index] = *next++;
  recording.values = std::move(wider);
  recording.channels = width;
  recording.channelIds.clear();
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

static bool isCountOrMissing(double value) {
  return std::isnan(value) ||
         (value >= 0 &&
          (value >= 0x1p53 || value == static_cast<double>(static_cast<int64_t>(value))));
}

bool holdsCounts(const Recording &recording) {
  return std::ranges::all_of(recording.values, isCountOrMissing);
}

void requireCounts(const Recording &recording) {
  auto other = std::ranges::find_if_not(recording.values, isCountOrMissing);
  if (other != recording.values.end())
    fail(Status::Data,
         "{}: the value at {} is {}, and the poisson likelihood takes only whole numbers that are "
         "not negative; give raw counts, or use a Gaussian model such as models/cassm.toml",
         recording.name, recording.describeEntry(other - recording.values.begin()), *other);
}

} // namespace cassmc::runtime
