#include "runtime/recording/choose/Assemble.h"

#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Memory.h"
#include "runtime/base/Suggestion.h"
#include "runtime/base/Text.h"

#include <algorithm>
#include <array>

namespace cassmc::runtime {
namespace {

constexpr std::array axisNames{"trial", "time", "channel"};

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

/// Where a format has told the trials apart, --layout need only name the axes of one trial.
Layout completed(Layout layout, const SourceArray &source) {
  const Layout &known = source.axes.empty() ? source.customaryAxes : source.axes;
  if (layout.size() == 2 && known.size() == 3 && known.front() == Axis::Trial &&
      std::ranges::count(layout, Axis::Trial) == 0)
    layout.insert(layout.begin(), Axis::Trial);
  return layout;
}

/// Takes the values, with the axes trial, time and channel.
Array takeInOrder(SourceArray &source) {
  if (source.unread)
    source.array = source.unread->read();
  Shape shape;
  std::vector<int64_t> order;
  for (Axis axis : usualAxes(3)) {
    if (auto found = std::ranges::find(source.axes, axis); found != source.axes.end())
      order.push_back(found - source.axes.begin());
    shape.push_back(extentOf(source, axis));
  }
  return {shape, transposed({source.array.shape, std::move(source.array.values)}, order).values};
}

Array joinChannels(const Array &left, const Array &right) {
  int64_t leftChannels = left.shape[2], rightChannels = right.shape[2];
  Array result{{left.shape[0], left.shape[1], leftChannels + rightChannels}, {}};
  requireMemory(byteCount(result.shape, sizeof(double)), "joining the arrays");
  result.values.resize(elementCount(result.shape));
  auto next = result.values.begin();
  for (int64_t row = 0; row < left.shape[0] * left.shape[1]; ++row) {
    next = std::copy_n(left.values.begin() + row * leftChannels, leftChannels, next);
    next = std::copy_n(right.values.begin() + row * rightChannels, rightChannels, next);
  }
  return result;
}

/// Each rank keeps its own channels.
void shard(Recording &recording) {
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

Layout parseLayout(const std::string &text) {
  const std::vector<std::string> names(axisNames.begin(), axisNames.end());
  Layout layout;
  for (const std::string &piece : split(text, ',')) {
    std::string word = trimmed(piece);
    auto found = std::ranges::find(names, word);
    if (found == names.end())
      fail(Status::Usage, "--layout: '{}' is not one of the axes trial, time and channel{}", word,
           suggestion(word, names));
    auto axis = static_cast<Axis>(found - names.begin());
    if (std::ranges::count(layout, axis) > 0)
      fail(Status::Usage, "--layout names the {} axis twice", word);
    layout.push_back(axis);
  }
  if (std::ranges::count(layout, Axis::Time) == 0)
    fail(Status::Usage, "--layout must name a time axis, as in --layout channel,time");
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

Recording assembleRecording(std::string name, std::span<SourceArray> sources,
                            const Layout &layout) {
  for (SourceArray &source : sources)
    settleAxes(source, layout);
  SourceArray &first = sources.front();
  const bool isInOrder = sources.size() == 1 && first.axes == usualAxes(first.array.rank());
  if (const std::optional<UnreadArray> unread = first.unread; unread && isInOrder)
    return leaveOnDisk(std::move(name), first, *unread);
  Array whole = takeInOrder(first);
  std::vector<std::string> channelIds = std::move(first.channelIds);
  for (SourceArray &source : sources.subspan(1)) {
    const Array part = takeInOrder(source);
    if (part.shape[0] != whole.shape[0] || part.shape[1] != whole.shape[1])
      fail(Status::Data, "cannot join {} ({} of {}) to {} ({} of {}): only channels may differ",
           source.label, counted(part.shape[0], "trial"), counted(part.shape[1], "bin"),
           first.label, counted(whole.shape[0], "trial"), counted(whole.shape[1], "bin"));
    if (!source.trialIds.empty() && !first.trialIds.empty() && source.trialIds != first.trialIds)
      fail(Status::Data, "cannot join {} to {}: their trial ids differ", source.label, first.label);
    whole = joinChannels(whole, part);
    std::ranges::move(source.channelIds, std::back_inserter(channelIds));
  }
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
  shard(recording);
  return recording;
}

} // namespace cassmc::runtime
