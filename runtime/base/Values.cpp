#include "runtime/base/Values.h"

#include "runtime/base/Checksum.h"
#include "runtime/base/Error.h"
#include "runtime/base/Memory.h"
#include "runtime/base/ThreadPool.h"

#include <cmath>

namespace cassmc::runtime {

std::string FoundEntry::place() const {
  return fmt::format("trial {}, bin {}, channel {}", trial, bin, channel);
}

void checkValues(const Recording &recording) {
  if (const auto infinite = findEntry(recording, [](double value) { return std::isinf(value); }))
    fail(Status::Data, "{}: the value at {} is infinite; mark missing values with NaN",
         recording.name, infinite->place());
  if (wholeTrials(recording).empty())
    fail(Status::Data, "{} has no observed value: every entry in use is NaN", recording.name);
}

static std::optional<FoundEntry> findOtherThanCount(const Recording &recording) {
  return findEntry(recording, [](double value) {
    return value < 0 ||
           (value < 0x1p53 && value != static_cast<double>(static_cast<int64_t>(value)));
  });
}

bool holdsCounts(const Recording &recording) {
  return recording.pooled(findOtherThanCount(recording) ? 1 : 0) == 0;
}

void requireCounts(const Recording &recording) {
  if (const std::optional<FoundEntry> other = findOtherThanCount(recording))
    fail(Status::Data,
         "{}: the value at {} is {}, and a likelihood for counts takes only whole numbers that are "
         "not negative; give raw counts, or use a Gaussian model such as models/cassm.toml",
         recording.name, other->place(), other->value);
}

uint64_t checksumOf(const Recording &recording) {
  std::atomic<uint64_t> own = 0;
  forEachRow(recording, [&](const BinValues &row, int64_t trial, int64_t bin) {
    own += checksumOfPart(row, (trial * recording.bins + bin) * recording.channels +
                                   recording.held().first);
  });
  std::vector<uint64_t> parts{own};
  if (recording.sharded)
    parts = ranks::gather(std::move(parts), ranks::count());
  return std::accumulate(parts.begin(), parts.end(),
                         checksumOfLength(recording.trials * recording.bins * recording.channels));
}

void bringIntoMemory(Recording &recording, std::string_view purpose) {
  if (!recording.onDisk)
    return;
  const Shape shape{recording.trials, recording.bins, recording.held().count};
  requireMemory(byteCount(shape, sizeof(double)), fmt::format("{} {}", purpose, recording.name));
  recording.values.resize(elementCount(shape));
  forEachRow(recording, [&](const BinValues &row, int64_t trial, int64_t bin) {
    std::ranges::copy(row, recording.row(trial, bin).begin());
  });
  recording.onDisk.reset();
}

void editValues(Recording &recording, Edit edit) {
  if (recording.onDisk)
    return recording.onDisk->edits.push_back(std::move(edit));
  forEachRow(recording, [&](const BinValues &, int64_t trial, int64_t bin) {
    edit(recording.row(trial, bin), recording.held().first);
  });
}

void hideChannels(Recording &recording, std::span<const int64_t> channels) {
  recording.design.assignment.reset();
  std::vector<int64_t> hidden(channels.begin(), channels.end());
  std::ranges::sort(hidden);
  editValues(recording, [hidden = std::move(hidden)](std::span<double> values, int64_t first) {
    for (auto channel = std::ranges::lower_bound(hidden, first);
         channel != hidden.end() && *channel < first + std::ssize(values); ++channel)
      values[*channel - first] = NAN;
  });
}

void insertChannels(Recording &recording, std::span<const int64_t> channels) {
  if (recording.sharded)
    fail(Status::Data,
         "{} lacks the channels that are held out, and ranks cannot add them; give it every "
         "channel, with NaN in those",
         recording.name);
  const int64_t rows = recording.trials * recording.bins;
  const int64_t width = recording.channels + std::ssize(channels);
  requireMemory(byteCount({rows, width}, sizeof(double)), "adding channels to " + recording.name);
  std::vector<bool> added(width);
  for (int64_t channel : channels)
    added[channel] = true;
  std::vector<double> wider(rows * width, NAN);
  forEachRow(recording, [&](const BinValues &row, int64_t trial, int64_t bin) {
    for (int64_t channel = 0, next = 0; channel < width; ++channel)
      if (!added[channel])
        wider[(trial * recording.bins + bin) * width + channel] = row[next++];
  });
  recording.values = std::move(wider);
  recording.onDisk.reset();
  recording.channels = width;
  recording.channelIds.clear();
}

Recording selectChannels(const Recording &recording, std::span<const int64_t> channels) {
  Recording few{recording.name, recording.trials, recording.bins, std::ssize(channels), {}, 1, {}};
  few.values.resize(few.trials * few.bins * few.channels);
  const ranks::Share held = recording.held();
  forEachRow(recording, [&](const BinValues &row, int64_t trial, int64_t bin) {
    for (int64_t index = 0; index < few.channels; ++index)
      if (channels[index] >= held.first && channels[index] < held.end())
        few.row(trial, bin)[index] = row[channels[index] - held.first];
  });
  recording.pool(few.values);
  return few;
}

} // namespace cassmc::runtime
