#include "runtime/recording/choose/Assemble.h"

#include "runtime/base/Agreement.h"
#include "runtime/base/Checksum.h"
#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Memory.h"
#include "runtime/base/Suggestion.h"
#include "runtime/base/Text.h"

#include <algorithm>
#include <array>

namespace cassmc::runtime {
namespace {

constexpr std::array axisNames{"trial", "time", "channel", "spike"};

/// Where a format has told the trials apart, --layout need only name the axes of one trial.
Layout completed(Layout layout, const SourceArray &source) {
  const Layout &known = source.axes.empty() ? source.customaryAxes : source.axes;
  if (layout.size() == 2 && known.size() == 3 && known.front() == Axis::Trial &&
      std::ranges::count(layout, Axis::Trial) == 0)
    layout.insert(layout.begin(), Axis::Trial);
  return layout;
}

Array joinChannels(std::vector<Array> parts) {
  if (parts.size() == 1)
    return std::move(parts.front());
  Array result{{parts[0].shape[0], parts[0].shape[1], 0}, {}};
  for (const Array &part : parts)
    result.shape[2] += part.shape[2];
  requireMemory(byteCount(result.shape, sizeof(double)), "joining the arrays");
  result.values.resize(elementCount(result.shape));
  auto next = result.values.begin();
  for (int64_t row = 0; row < result.shape[0] * result.shape[1]; ++row)
    for (const Array &part : parts)
      next = std::copy_n(part.values.begin() + row * part.shape[2], part.shape[2], next);
  return result;
}

/// The files that the command names have been compared, but not what a folder or a link leads to.
void requireSameRecordingOnAllRanks(const Recording &recording) {
  std::string description = describeShape({recording.trials, recording.bins, recording.channels});
  if (!recording.values.empty())
    description += fmt::format(" with the checksum {:016x}", checksum(recording.values));
  ranks::requireSame(Status::Data, recording.name, description, "let all ranks see the same data");
}

/// Each rank keeps its own channels.
void shard(Recording &recording) {
  if (ranks::areSeveral())
    requireSameRecordingOnAllRanks(recording);
  if (recording.channels < ranks::count())
    fail(Status::Usage, "{} has {}, too few for {} ranks; start fewer", recording.name,
         counted(recording.channels, "channel"), ranks::count());
  recording.sharded = ranks::areSeveral();
  if (!recording.sharded || recording.values.empty())
    return;
  const ranks::Share held = recording.held();
  std::vector<double> own;
  for (auto row = recording.values.begin(); row != recording.values.end();
       row += recording.channels)
    own.insert(own.end(), row + held.first, row + held.end());
  recording.values = std::move(own);
}

Recording leaveOnDisk(std::string name, SourceArray &source, const UnreadArray &unread) {
  Recording recording{.name = std::move(name),
                      .trials = extentOf(source, Axis::Trial),
                      .bins = extentOf(source, Axis::Time),
                      .channels = extentOf(source, Axis::Channel),
                      .values = {},
                      .times = {},
                      .channelIds = std::move(source.channelIds),
                      .trialIds = std::move(source.trialIds)};
  shard(recording);
  std::vector<int64_t> starts(recording.trials + 1);
  for (int64_t trial = 0; trial <= recording.trials; ++trial)
    starts[trial] = trial * recording.bins;
  recording.onDisk = {unread.open(recording.held()), std::move(starts)};
  return recording;
}

} // namespace

Layout usualAxes(int64_t rank) {
  if (rank == 1)
    return {Axis::Time};
  return rank == 2 ? Layout{Axis::Time, Axis::Channel}
                   : Layout{Axis::Trial, Axis::Time, Axis::Channel};
}

int64_t extentOf(const SourceArray &source, Axis axis) {
  const auto found = std::ranges::find(source.axes, axis);
  return found == source.axes.end() ? 1 : source.array.shape[found - source.axes.begin()];
}

Array takeInOrder(SourceArray &source) {
  if (const std::optional<UnreadArray> unread = std::exchange(source.unread, std::nullopt))
    source.array = unread->read();
  Shape shape;
  std::vector<int64_t> order;
  for (Axis axis : usualAxes(3)) {
    if (auto found = std::ranges::find(source.axes, axis); found != source.axes.end())
      order.push_back(found - source.axes.begin());
    shape.push_back(extentOf(source, axis));
  }
  return {shape, transposed({source.array.shape, std::move(source.array.values)}, order).values};
}

bool isInUsualOrder(const SourceArray &source) {
  return source.axes == usualAxes(source.array.rank());
}

Layout parseLayout(const std::string &text) {
  const std::vector<std::string> names(axisNames.begin(), axisNames.end());
  Layout layout;
  for (const std::string &piece : split(text, ',')) {
    std::string word = trimmed(piece);
    auto found = std::ranges::find(names, word);
    if (found == names.end())
      fail(Status::Usage, "--layout: '{}' is not one of the axes trial, time, channel and spike{}",
           word, suggestion(word, names));
    auto axis = static_cast<Axis>(found - names.begin());
    if (std::ranges::count(layout, axis) > 0)
      fail(Status::Usage, "--layout names the {} axis twice", word);
    layout.push_back(axis);
  }
  if (std::ranges::count(layout, Axis::Time) + std::ranges::count(layout, Axis::Spike) != 1)
    fail(Status::Usage, "--layout must name one time or spike axis, as in --layout channel,time");
  return layout;
}

std::string describeLayout(const Layout &layout) {
  std::vector<std::string> names;
  for (Axis axis : layout)
    names.emplace_back(axisNames.at(static_cast<size_t>(axis)));
  return joined(names, ",");
}

void settleAxes(SourceArray &source, const Layout &layout) {
  const Array &array = source.array;
  if (array.rank() < 1 || array.rank() > 3)
    fail(Status::Data, "{} has shape {}; a recording is trial x time x channel, or time x channel",
         source.label, describeShape(array.shape));
  if (array.values.empty() && !source.unread)
    fail(Status::Data, "{} is empty: its shape is {}", source.label, describeShape(array.shape));

  if (source.axesAreFixed && !layout.empty()) {
    warn("--layout is ignored, as the format of {} says what its axes are", source.label);
  } else if (Layout wanted = completed(layout, source); !wanted.empty()) {
    if (std::ssize(wanted) != array.rank())
      fail(Status::Data, "{} has shape {}, so --layout must name {} axes, not {}", source.label,
           describeShape(array.shape), array.rank(), wanted.size());
    if (!source.axes.empty() && source.axes != wanted) {
      source.times.clear();
      source.channelIds.clear();
    }
    source.axes = std::move(wanted);
  } else if (source.axes.empty()) {
    source.axes = usualAxes(array.rank());
  }

  if (std::ssize(source.channelIds) != extentOf(source, Axis::Channel))
    source.channelIds.clear();
  if (std::ssize(source.trialIds) != extentOf(source, Axis::Trial))
    source.trialIds.clear();
  if (const int64_t bins = extentOf(source, Axis::Time), times = std::ssize(source.times);
      times != bins && times != bins * extentOf(source, Axis::Trial))
    source.times.clear();
}

Recording assembleRecording(std::string name, std::span<SourceArray> sources, const Layout &layout,
                            bool isWhole) {
  for (SourceArray &source : sources)
    settleAxes(source, layout);
  SourceArray &first = sources.front();
  const bool isInOrder = sources.size() == 1 && isInUsualOrder(first);
  if (const std::optional<UnreadArray> unread = first.unread;
      unread && unread->open && isInOrder && !isWhole)
    return leaveOnDisk(std::move(name), first, *unread);
  std::vector<Array> parts;
  std::vector<std::string> channelIds;
  for (SourceArray &source : sources) {
    const Shape &shape = parts.emplace_back(takeInOrder(source)).shape,
                &wanted = parts.front().shape;
    if (shape[0] != wanted[0] || shape[1] != wanted[1])
      fail(Status::Data, "cannot join {} ({} of {}) to {} ({} of {}): only channels may differ",
           source.label, counted(shape[0], "trial"), counted(shape[1], "bin"), first.label,
           counted(wanted[0], "trial"), counted(wanted[1], "bin"));
    if (!source.trialIds.empty() && !first.trialIds.empty() && source.trialIds != first.trialIds)
      fail(Status::Data, "cannot join {} to {}: their trial ids differ", source.label, first.label);
    std::ranges::move(source.channelIds, std::back_inserter(channelIds));
  }
  Array whole = joinChannels(std::move(parts));
  if (std::ssize(channelIds) != whole.shape[2])
    channelIds.clear();
  Recording recording{.name = std::move(name),
                      .trials = whole.shape[0],
                      .bins = whole.shape[1],
                      .channels = whole.shape[2],
                      .values = std::move(whole.values),
                      .times = {},
                      .channelIds = std::move(channelIds),
                      .trialIds = std::move(first.trialIds)};
  if (!isWhole)
    shard(recording);
  return recording;
}

} // namespace cassmc::runtime
