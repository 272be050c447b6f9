// Checks and changes of a recording's values, wherever they are kept.
#pragma once

#include "runtime/base/Recording.h"

#include <algorithm>
#include <mutex>

namespace cassmc::runtime {

struct FoundEntry {
  int64_t trial, bin, channel;
  double value;

  /// "trial 0, bin 3, channel 7".
  std::string place() const;
};

/// The first entry of the held channels whose value passes a test.
template <typename Test>
std::optional<FoundEntry> findEntry(const Recording &recording, Test test) {
  std::optional<FoundEntry> first;
  std::mutex mutex;
  forEachRow(recording, [&](const BinValues &row, int64_t trial, int64_t bin) {
    const auto found = std::ranges::find_if(row, test);
    if (found == row.end())
      return;
    const std::scoped_lock lock(mutex);
    if (!first || std::pair(trial, bin) < std::pair(first->trial, first->bin))
      first = {trial, bin, recording.held().first + (found - row.begin()), *found};
  });
  return first;
}

/// Refuses infinite values, and a recording with nothing in it.
void checkValues(const Recording &recording);

/// Whether every value is whole and not negative.
bool holdsCounts(const Recording &recording);

/// Refuses a recording of which that is not so.
void requireCounts(const Recording &recording);

/// That of its values as one array.
uint64_t checksumOf(const Recording &recording);

/// For a `purpose` such as "smoothing", which cannot work on a file.
void bringIntoMemory(Recording &recording, std::string_view purpose);

void editValues(Recording &recording, Edit edit);

/// Makes channels missing everywhere, so that their values cannot reach anything.
void hideChannels(Recording &recording, std::span<const int64_t> channels);

/// Adds missing channels, which get these ascending numbers in the wider recording. Ids are lost.
void insertChannels(Recording &recording, std::span<const int64_t> channels);

/// The values of a few channels, in memory and on every rank.
Recording selectChannels(const Recording &recording, std::span<const int64_t> channels);

} // namespace cassmc::runtime
