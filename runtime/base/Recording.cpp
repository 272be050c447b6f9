#include "runtime/base/Recording.h"

#include "runtime/base/ThreadPool.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {

BinValues Recording::read(int64_t trial, int64_t bin, int64_t first, int64_t count) const {
  if (!onDisk)
    return {std::span(values).subspan((trial * bins + bin) * held().count + first, count), {}};
  auto storage = std::make_unique_for_overwrite<double[]>(count);
  const std::span<double> fresh(storage.get(), count);
  if (const int64_t at = onDisk->starts[trial] + bin; at < onDisk->starts[trial + 1])
    onDisk->file->read(at, first, fresh);
  else
    std::ranges::fill(fresh, NAN);
  for (const Edit &edit : onDisk->edits)
    edit(fresh, held().first + first);
  return {fresh, std::move(storage)};
}

void computeValues(Recording &recording, ComputeRow compute) {
  struct ComputedRows : StoredRows {
    ComputedRows(int64_t bins, ComputeRow compute) : bins(bins), compute(std::move(compute)) {}
    void read(int64_t row, int64_t column, std::span<double> values) const override {
      compute(row / bins, row % bins, column, values);
    }
    void requireUnchanged() const override {}

    int64_t bins;
    ComputeRow compute;
  };
  recording.values = {};
  OnDisk &rows = recording.onDisk.emplace(
      OnDisk{std::make_shared<ComputedRows>(recording.bins, std::move(compute)), {}});
  for (int64_t trial = 0; trial <= recording.trials; ++trial)
    rows.starts.push_back(trial * recording.bins);
}

static void cutOffPadding(const Recording &recording, std::span<Segment> segments) {
  std::vector<double> lengths;
  for (Segment segment : segments) {
    while (segment.bins > 0 &&
           std::ranges::all_of(recording.readOwn(segment.trial, segment.end() - 1),
                               [](double value) { return std::isnan(value); }))
      --segment.bins;
    lengths.push_back(static_cast<double>(segment.bins));
  }
  if (recording.sharded)
    ranks::most(lengths);
  for (size_t index = 0; index < segments.size(); ++index)
    segments[index].bins = static_cast<int64_t>(lengths[index]);
}

Segment withoutPadding(const Recording &recording, Segment segment) {
  cutOffPadding(recording, {&segment, 1});
  return segment;
}

std::vector<Segment> wholeTrials(const Recording &recording) {
  std::vector<Segment> segments(recording.trials);
  for (int64_t trial = 0; trial < recording.trials; ++trial)
    segments[trial] = {trial, 0, recording.bins};
  cutOffPadding(recording, segments);
  std::erase_if(segments, [](const Segment &segment) { return segment.bins == 0; });
  return segments;
}

int64_t binsIn(std::span<const Segment> segments) {
  return std::transform_reduce(segments.begin(), segments.end(), int64_t{0}, std::plus(),
                               std::mem_fn(&Segment::bins));
}

int64_t longestOf(std::span<const Segment> segments) {
  return segments.empty() ? 0 : std::ranges::max(segments, {}, &Segment::bins).bins;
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

void forEachRow(const Recording &recording,
                const std::function<void(const BinValues &, int64_t, int64_t)> &visit) {
  constexpr int64_t entriesPerTask = 1 << 17;
  parallelRanges(recording.trials * recording.bins, entriesPerTask / recording.held().count + 1,
                 [&](int64_t first, int64_t last) {
                   for (int64_t index = first; index < last; ++index) {
                     const int64_t trial = index / recording.bins, bin = index % recording.bins;
                     visit(recording.read(trial, bin), trial, bin);
                   }
                 });
}

} // namespace cassmc::runtime
