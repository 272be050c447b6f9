#include "runtime/formats/nwb/NwbSeries.h"

#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Memory.h"
#include "runtime/base/Text.h"
#include "runtime/formats/common/Resample.h"
#include "runtime/formats/nwb/NwbTrials.h"

#include <algorithm>
#include <array>
#include <ranges>

namespace cassmc::runtime {
namespace {

/// The frames [first, last).
struct FrameRange {
  int64_t first, last;

  int64_t size() const { return last - first; }
};

class TimeSeries {
public:
  /// `spareStep` is the time between frames if the file does not give it.
  TimeSeries(const NwbFile &file, const NwbObject &object, std::optional<double> spareStep)
      : label(file.labelOf(object.path)), reader(file.reader), path(object.path) {
    findAxes();
    findTimes(spareStep);
  }

  /// [frames, channels], in the series' unit.
  Array read(FrameRange range) const {
    Array array = reader.readSlice(member("data"), timeAxis, range.first, range.size());
    if (timeAxis == 1)
      array = transposed(std::move(array), std::array<int64_t, 2>{1, 0});
    array.shape = {range.size(), channels};
    convert(array.values);
    return array;
  }

  bool isTimed() const { return step || !stamps.empty(); }

  double timeOf(int64_t frame) const {
    return step ? start + static_cast<double>(frame) * *step : stamps[frame];
  }

  std::vector<double> timesOf(FrameRange range) const {
    requireMemory(byteCount({range.size()}, sizeof(double)), "reading the times of " + label);
    std::vector<double> times(range.size());
    for (int64_t frame = range.first; frame < range.last; ++frame)
      times[frame - range.first] = timeOf(frame);
    return times;
  }

  /// From the first frame to the last.
  Interval span() const { return {timeOf(0), timeOf(frames - 1)}; }

  /// Call it before `framesIn`. `need` is what the times are wanted for.
  void requireClock(std::string_view need) const {
    if (!isTimed())
      fail(Status::Data, "{} has neither timestamps nor a positive rate, which it needs {}", label,
           need);
    for (size_t frame = 0; frame < stamps.size(); ++frame)
      if (!std::isfinite(stamps[frame]) || (frame > 0 && stamps[frame] < stamps[frame - 1]))
        fail(Status::Data,
             "{}: timestamps must be finite and in order, but number {} is {}; export it again",
             label, frame, stamps[frame]);
  }

  double meanStep() const {
    return (span().stop - span().start) / static_cast<double>(std::max<int64_t>(frames - 1, 1));
  }

  FrameRange framesIn(const Interval &interval) const {
    auto firstFrom = [&](double time) {
      const double slack = std::isfinite(time) ? roundingSlack(time, meanStep()) : 0;
      const auto all = std::views::iota(int64_t{0}, frames);
      return static_cast<int64_t>(
          std::ranges::partition_point(
              all, [&](int64_t frame) { return timeOf(frame) < time - slack; }) -
          all.begin());
    };
    return {firstFrom(interval.start), firstFrom(interval.stop)};
  }

  std::string label;
  int64_t frames = 0, channels = 1;

  std::optional<double> step; ///< Unless there are timestamps.
  std::vector<std::string> remarks;

private:
  std::string member(std::string_view name) const { return fmt::format("{}/{}", path, name); }

  std::optional<int64_t> lengthOf(std::string_view name) const {
    if (!reader.hasArray(member(name)))
      return std::nullopt;
    const Shape shape = reader.shape(member(name));
    return shape.empty() ? 1 : std::ranges::max(shape);
  }

  void findAxes() {
    if (!reader.hasArray(member("data")))
      fail(Status::Data,
           "{} has no data; if it links to another file, put that file beside this one", label);
    const Shape shape = reader.shape(member("data"));
    if (shape.empty() || shape.size() > 2 || std::ranges::count(shape, 0) > 0)
      fail(Status::Data,
           "{} has shape {}, but should be time x channel and not empty; name another", label,
           describeShape(shape));

    const std::optional<int64_t> stamped = lengthOf("timestamps");
    const std::optional<int64_t> listed =
        lengthOf("rois") ? lengthOf("rois") : lengthOf("electrodes");
    auto fits = [&](int64_t frameCount, int64_t channelCount) {
      return stamped.value_or(frameCount) == frameCount &&
             listed.value_or(channelCount) == channelCount;
    };
    frames = shape[0];
    channels = shape.size() == 2 ? shape[1] : 1;
    if (fits(frames, channels)) {
      if (frames == channels && frames > 1)
        remarks.emplace_back(
            "The data is square, so its rows are taken as time, as NWB prescribes.");
      return;
    }
    if (shape.size() == 1 || !fits(channels, frames))
      fail(Status::Data,
           "{} has shape {}, which in neither order goes with its {}; to read the stored values "
           "alone, name {}",
           label, describeShape(shape),
           (listed ? counted(*listed, "listed channel") : "") + (listed && stamped ? " and " : "") +
               (stamped ? counted(*stamped, "timestamp") : ""),
           shellQuoted(label + "/data"));
    std::swap(frames, channels);
    timeAxis = 1;
    remarks.emplace_back("The data is stored transposed, as channel x time, and was turned.");
  }

  void findTimes(std::optional<double> spareStep) {
    if (reader.hasArray(member("timestamps"))) {
      stamps = reader.read(member("timestamps")).values;
      if (std::ssize(stamps) != frames)
        fail(Status::Data, "{} has {} for {}; export it again", label,
             counted(std::ssize(stamps), "timestamp"), counted(frames, "frame"));
      return;
    }
    const std::string origin = member("starting_time");
    const bool started = reader.hasArray(origin);
    const double rate = started ? reader.attribute(origin, "rate").value_or(0) : 0;
    step = std::isfinite(rate) && rate > 0 ? 1 / rate : spareStep;
    if (started && step)
      start = reader.readNumber(origin);
    if (!std::isfinite(start))
      fail(Status::Data, "{} has a starting_time of {}; to read the stored values alone, name {}",
           label, start, shellQuoted(label + "/data"));
  }

  void convert(std::vector<double> &values) const {
    const double conversion = reader.attribute(member("data"), "conversion").value_or(1);
    const double offset = reader.attribute(member("data"), "offset").value_or(0);
    if (!std::isfinite(conversion) || !std::isfinite(offset) || conversion == 0)
      fail(Status::Data,
           "{} has a conversion of {} and an offset of {}, which leave nothing of it; to read the "
           "stored values, name {}",
           label, conversion, offset, shellQuoted(label + "/data"));
    // An ElectricalSeries may have a factor for each channel as well.
    const std::string perChannel = member("channel_conversion");
    const std::vector<double> factors =
        reader.hasArray(perChannel) ? reader.read(perChannel).values : std::vector(channels, 1.0);
    if (std::ssize(factors) != channels)
      fail(Status::Data, "{} has {} channel_conversion factors for {}; export it again", label,
           factors.size(), counted(channels, "channel"));
    for (auto value = values.begin(); value != values.end();)
      for (double factor : factors) {
        *value = *value * conversion * factor + offset;
        ++value;
      }
  }

  const Hdf5Reader &reader;
  std::string path;
  int64_t timeAxis = 0;
  double start = 0;
  std::vector<double> stamps;
};

/// Reads some frames, with NaN in those of the invalid times.
Array readValidFrames(const TimeSeries &series, FrameRange range,
                      const std::vector<Interval> &invalid) {
  Array array = series.read(range);
  for (const Interval &interval : invalid) {
    const auto [first, last] = series.framesIn(interval);
    for (int64_t frame = std::max(first, range.first); frame < std::min(last, range.last); ++frame)
      std::fill_n(&array.values[(frame - range.first) * series.channels], series.channels, NAN);
  }
  return array;
}

void cutIntoTrials(SourceArray &source, const TimeSeries &series, std::vector<TrialInterval> trials,
                   const std::vector<Interval> &invalid) {
  dropUnusableTrials(
      trials, [&](const Interval &trial) { return series.framesIn(trial).size() > 0; },
      "without a frame", series.label);
  if (auto remark = remarkOnOverlaps(trials, roundingSlack(series.span().stop, series.meanStep())))
    source.remarks.push_back(std::move(*remark));

  FrameRange needed{series.frames, 0};
  int64_t bins = 0;
  std::vector<std::string> early;
  for (const TrialInterval &trial : trials) {
    const FrameRange range = series.framesIn(trial);
    needed = {std::min(needed.first, range.first), std::max(needed.last, range.last)};
    bins = std::max(bins, range.size());
    source.trialIds.push_back(trial.id);
    if (trial.start <= series.span().start - series.meanStep())
      early.push_back(trial.id);
  }
  if (!early.empty())
    warn("{}: the first frame comes after the start of {}, whose bins are not aligned with the "
         "others'",
         series.label, describeIds(early, "trial"));

  // One read for all trials, as compressed chunks would otherwise be unpacked for each.
  const Array frames = readValidFrames(series, needed, invalid);
  const Shape shape{std::ssize(trials), bins, series.channels};
  requireMemory(byteCount(shape, sizeof(double)), "cutting " + series.label + " into trials");
  source.array = Array::filled(shape, NAN);
  source.axes = {Axis::Trial, Axis::Time, Axis::Channel};
  source.times.assign(trials.size() * bins, NAN);
  for (int64_t trial = 0; trial < std::ssize(trials); ++trial) {
    const FrameRange range = series.framesIn(trials[trial]);
    std::copy_n(&frames.values[(range.first - needed.first) * series.channels],
                range.size() * series.channels,
                &source.array.values[trial * bins * series.channels]);
    std::ranges::copy(series.timesOf(range), &source.times[trial * bins]);
  }
}

void readAsOneTrial(SourceArray &source, const TimeSeries &series, const ReadOptions &options,
                    const std::vector<Interval> &invalid) {
  FrameRange range{0, series.frames};
  if (options.window)
    range = series.framesIn({options.window->first, options.window->second});
  if (range.size() <= 0)
    fail(Status::Data, "{} runs from {} to {} s, and has no frame in --window", series.label,
         series.span().start, series.span().stop);
  source.array = readValidFrames(series, range, invalid);
  source.axes = {Axis::Time, Axis::Channel};
  if (series.isTimed())
    source.times = series.timesOf(range);
}

/// The imaging plane's rate is not taken unasked: writers that leave out the one invent the other.
void warnOfNoRate(const NwbFile &file, const std::string &label,
                  const std::optional<NwbRows> &channels) {
  std::string hint;
  if (channels)
    if (const std::string rate = channels->table.pathOf("imaging_plane/imaging_rate");
        file.reader.hasArray(rate))
      if (const double hertz = file.reader.readNumber(rate); hertz > 0)
        hint = fmt::format(" (its imaging plane says {:g} Hz, which is --bin-width {:.6g})", hertz,
                           1 / hertz);
  warn("{} has a rate of 0 or none, and no timestamps, so it is read whole and the time between "
       "frames is not known; --bin-width gives it{}",
       label, hint);
}

} // namespace

SourceArray readSeries(const NwbFile &file, const NwbObject &object, const ReadOptions &options) {
  const TimeSeries series(file, object, options.binWidth);
  SourceArray source{.label = series.label, .binWidth = series.step, .remarks = series.remarks};
  const std::optional<NwbRows> channels = readChannelRows(file, object);
  if (channels)
    source.channelIds = channels->pick(channels->table.ids());

  const bool asked = options.trials.value_or("none") != "none" || options.align || options.window;
  if (!series.isTimed() && !asked) {
    warnOfNoRate(file, series.label, channels);
    readAsOneTrial(source, series, options, {});
    return source;
  }
  std::vector<TrialInterval> trials = readTrials(file, options, source.remarks);
  const std::vector<Interval> invalid = readInvalidTimes(file, source.remarks);
  series.requireClock("to be cut; give the time between frames with --bin-width");
  if (trials.empty())
    readAsOneTrial(source, series, options, invalid);
  else
    cutIntoTrials(source, series, std::move(trials), invalid);
  return source;
}

SourceArray readSeriesAsBehavior(const NwbFile &file, const NwbObject &object,
                                 const ReadOptions &options) {
  const TimeSeries series(file, object, std::nullopt);
  const std::string plainly =
      fmt::format("if it has a row for each bin, name {}", shellQuoted(series.label + "/data"));
  series.requireClock("to be put on the recording's bins; " + plainly);
  if (options.binStarts.values.empty() || !options.binWidth)
    fail(Status::Data, "{} cannot be put on the recording's bins, as those have no times; {}",
         series.label, plainly);

  const double width = *options.binWidth;
  Interval span = noTime;
  for (double start : options.binStarts.values)
    span.cover({start, start + width});
  // A frame more on either side serves to interpolate.
  const FrameRange within = series.framesIn(span);
  const FrameRange range{std::max<int64_t>(within.first - 1, 0),
                         std::min(std::max(within.first, within.last) + 1, series.frames)};
  SourceArray source{.label = series.label,
                     .axes = {Axis::Trial, Axis::Time, Axis::Channel},
                     .remarks = series.remarks};
  source.array =
      resampleOntoBins(readValidFrames(series, range, readInvalidTimes(file, source.remarks)),
                       series.timesOf(range), options.binStarts, width);
  if (std::ranges::all_of(source.array.values, [](double value) { return std::isnan(value); }))
    fail(Status::Data,
         "{} runs from {:g} to {:g} s and has no value in the recording's bins, from {:g} to {:g} "
         "s; "
         "name a series of the same session",
         series.label, series.span().start, series.span().stop, span.start, span.stop);
  source.remarks.emplace_back(
      "It was averaged over each bin, and interpolated in bins without a sample.");
  return source;
}

SourceArray readSeriesTimes(const NwbFile &file, const NwbObject &object) {
  const TimeSeries series(file, object, std::nullopt);
  series.requireClock("to serve as --times; use --bin-width");
  return {series.label, {{series.frames}, series.timesOf({0, series.frames})}};
}

} // namespace cassmc::runtime
