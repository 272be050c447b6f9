#include "runtime/data/Assemble.h"

#include "runtime/support/Error.h"
#include "runtime/support/Log.h"
#include "runtime/support/Memory.h"
#include "runtime/support/Text.h"

#include <algorithm>
#include <charconv>
#include <cmath>

namespace cassmc::runtime {
namespace {

std::string trimmed(std::string text) {
  text.erase(text.find_last_not_of(' ') + 1);
  return text.erase(0, text.find_first_not_of(' '));
}

Layout defaultLayout(const SourceArray &source) {
  const Shape &shape = source.array.shape;
  if (shape.size() == 1)
    return {Axis::Time};
  if (shape.size() == 3)
    return {Axis::Trial, Axis::Time, Axis::Channel};
  if (shape[1] > shape[0])
    note("{}: read as {} of {}; if its rows are channels, add --layout channel,time", source.label,
         counted(shape[0], "bin"), counted(shape[1], "channel"));
  return {Axis::Time, Axis::Channel};
}

/// Gives the array the axes trial, time and channel.
Array orient(SourceArray &source, Layout layout) {
  Array &array = source.array;
  if (array.rank() < 1 || array.rank() > 3)
    fail(Status::Data, "{} has shape {}; a recording is trial x time x channel, or time x channel",
         source.label, describeShape(array.shape));
  if (array.values.empty())
    fail(Status::Data, "{} is empty: its shape is {}", source.label, describeShape(array.shape));
  if (layout.empty())
    layout = defaultLayout(source);
  if (std::ssize(layout) != array.rank())
    fail(Status::Data, "{} has shape {}, so --layout must name {} axes, not {}", source.label,
         describeShape(array.shape), array.rank(), layout.size());

  Shape shape;
  std::vector<int64_t> order;
  for (Axis axis : {Axis::Trial, Axis::Time, Axis::Channel}) {
    auto found = std::ranges::find(layout, axis);
    if (found != layout.end())
      order.push_back(found - layout.begin());
    shape.push_back(found != layout.end() ? array.shape[order.back()] : 1);
  }
  return {shape, transposed(std::move(array), order).values};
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

/// A recording that is yet to be simulated has no values, and so no padding.
std::vector<Segment> timedTrials(const Recording &recording) {
  if (!recording.values.empty())
    return wholeTrials(recording);
  std::vector<Segment> trials;
  for (int64_t trial = 0; trial < recording.trials; ++trial)
    trials.push_back({trial, 0, recording.bins});
  return trials;
}

} // namespace

Layout parseLayout(const std::string &text) {
  const std::vector<std::string> names = {"trial", "time", "channel"};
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

std::vector<int64_t> parseChannelList(const std::string &text, int64_t channels) {
  std::vector<bool> listed(channels);
  for (const std::string &piece : split(text, ',')) {
    std::vector<int64_t> bounds;
    for (const std::string &bound : split(piece, ':')) {
      std::string word = trimmed(bound);
      int64_t number = -1;
      const char *last = word.data() + word.size();
      if (std::from_chars(word.data(), last, number).ptr != last || number < 0 || bounds.size() > 1)
        fail(Status::Usage,
             "--hold-out: '{}' is not a channel or a range; write a list such as 3,17,20:25",
             piece);
      bounds.push_back(number);
    }
    int64_t first = bounds.front(), last = bounds.size() == 2 ? bounds.back() - 1 : first;
    if (last < first)
      fail(Status::Usage, "--hold-out: the range {} is empty; its end is not included", piece);
    if (last >= channels)
      fail(Status::Usage, "--hold-out: {} is out of range; the data has {}, numbered 0 to {}",
           piece, counted(channels, "channel"), channels - 1);
    std::fill(listed.begin() + first, listed.begin() + last + 1, true);
  }
  std::vector<int64_t> list;
  for (int64_t channel = 0; channel < channels; ++channel)
    if (listed[channel])
      list.push_back(channel);
  return list;
}

std::optional<double> statedBinWidth(std::span<const SourceArray> sources) {
  std::optional<double> width;
  for (const SourceArray &source : sources) {
    if (!source.binWidth)
      continue;
    if (!std::isfinite(*source.binWidth) || *source.binWidth <= 0)
      fail(Status::Data, "{}: its bin_width attribute is {}; give a positive one with --bin-width",
           source.label, *source.binWidth);
    if (width && *width != *source.binWidth)
      fail(Status::Data,
           "{} has a bin width of {} and is joined to an array with {}; choose with --bin-width",
           source.label, *source.binWidth, *width);
    width = source.binWidth;
  }
  return width;
}

Recording assembleRecording(std::string name, std::vector<SourceArray> sources,
                            const Layout &layout) {
  Array whole = orient(sources.front(), layout);
  for (SourceArray &source : std::span(sources).subspan(1)) {
    Array part = orient(source, layout);
    if (part.shape[0] != whole.shape[0] || part.shape[1] != whole.shape[1])
      fail(Status::Data, "cannot join {} ({} of {}) to {} ({} of {}): only channels may differ",
           source.label, counted(part.shape[0], "trial"), counted(part.shape[1], "bin"),
           sources.front().label, counted(whole.shape[0], "trial"), counted(whole.shape[1], "bin"));
    whole = joinChannels(whole, part);
  }
  return {std::move(name),
          whole.shape[0],
          whole.shape[1],
          whole.shape[2],
          std::move(whole.values),
          1,
          {}};
}

void attachTimes(Recording &recording, const SourceArray &times) {
  const Shape &shape = times.array.shape;
  const std::vector<double> &given = times.array.values;
  int64_t bins = recording.bins;
  bool shared = shape == Shape{bins} || shape == Shape{1, bins} || shape == Shape{bins, 1};
  if (!shared && shape != Shape{recording.trials, bins})
    fail(Status::Data, "{} has shape {}, but the times of {} need [{}] or [{}, {}]", times.label,
         describeShape(shape), recording.name, bins, recording.trials, bins);
  recording.times.resize(recording.trials * bins);
  for (size_t index = 0; index < recording.times.size(); ++index)
    recording.times[index] = given[index % given.size()];

  std::vector<double> steps;
  for (const Segment &segment : timedTrials(recording)) {
    const double *time = &recording.times[segment.trial * bins];
    for (int64_t bin = 0; bin < segment.bins; ++bin) {
      auto place = [&] {
        return shared ? fmt::format("bin {}", bin)
                      : fmt::format("trial {}, bin {}", segment.trial, bin);
      };
      if (!std::isfinite(time[bin]))
        fail(Status::Data, "{}: the time of {} is {}; only padding may lack a time", times.label,
             place(), time[bin]);
      if (bin > 0 && time[bin] <= time[bin - 1])
        fail(Status::Data,
             "{}: times must increase, but {} at {} follows {}; sort the bins and drop repeats",
             times.label, time[bin], place(), time[bin - 1]);
      if (bin > 0)
        steps.push_back(time[bin] - time[bin - 1]);
    }
  }
  if (steps.empty())
    return;
  auto middle = steps.begin() + (std::ssize(steps) - 1) / 2;
  std::ranges::nth_element(steps, middle);
  recording.binWidth = *middle;
}

std::optional<std::string> findUnevenStep(const Recording &recording) {
  if (recording.times.empty())
    return std::nullopt;
  for (const Segment &segment : timedTrials(recording))
    for (int64_t bin = 1; bin < segment.bins; ++bin)
      if (!sameWidth(recording.elapsed(segment.trial, bin - 1, bin), recording.binWidth))
        return fmt::format("trial {}, bin {}", segment.trial, bin);
  return std::nullopt;
}

bool sameWidth(double first, double second) { return std::abs(first - second) <= 1e-3 * second; }

} // namespace cassmc::runtime
