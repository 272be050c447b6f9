#include "runtime/recording/bin/Times.h"

#include "runtime/base/Error.h"
#include "runtime/base/Text.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace cassmc::runtime {
namespace {

/// A recording that is yet to be simulated has no values, and so no padding.
std::vector<Segment> timedTrials(const Recording &recording) {
  if (recording.hasValues())
    return wholeTrials(recording);
  std::vector<Segment> trials(recording.trials);
  for (int64_t trial = 0; trial < recording.trials; ++trial)
    trials[trial] = {trial, 0, recording.bins};
  return trials;
}

/// Of each trial, up to the first that is missing or out of order, as only padding's may be.
std::vector<std::span<const double>> usableTimes(const Recording &recording) {
  std::vector<std::span<const double>> trials;
  for (int64_t trial = 0; trial < recording.trials; ++trial) {
    const auto times = std::span(recording.times).subspan(trial * recording.bins, recording.bins);
    size_t count = 0;
    while (count < times.size() && std::isfinite(times[count]) &&
           (count == 0 || times[count] > times[count - 1]))
      ++count;
    if (count > 1)
      trials.push_back(times.first(count));
  }
  return trials;
}

/// How far apart the numbers are that the times were rounded to, in binary or in print.
double resolutionOf(std::span<const std::span<const double>> trials) {
  auto every = [&](auto test) {
    return std::ranges::all_of(trials,
                               [&](auto times) { return std::ranges::all_of(times, test); });
  };
  double largest = 0;
  for (std::span<const double> times : trials)
    largest = std::max({largest, std::abs(times.front()), std::abs(times.back())});
  const bool single = largest < std::numeric_limits<float>::max() &&
                      every([](double time) { return static_cast<float>(time) == time; });
  const double binary = largest * (single ? 2 * 0x1p-23 : 8 * 0x1p-52);
  for (int decimals = 0; decimals < 10; ++decimals) {
    const double unit = std::pow(10, -decimals);
    if (every([&](double time) { return std::abs(std::remainder(time, unit)) <= binary; }))
      return unit + binary;
  }
  return binary;
}

/// The number with the fewest digits that is within `tolerance`.
double simplest(double number, double tolerance) {
  for (int digits = 1; digits < 17; ++digits)
    if (const double rounded = std::stod(fmt::format("{:.{}g}", number, digits));
        std::abs(rounded - number) <= tolerance)
      return rounded;
  return number;
}

} // namespace

std::vector<double> timesOfEveryBin(const Recording &recording, const SourceArray &times) {
  const Shape &shape = times.array.shape;
  const std::vector<double> &given = times.array.values;
  const int64_t bins = recording.bins, trials = recording.trials;
  const std::vector<Shape> shapes{{bins},         {1, bins},         {bins, 1},
                                  {trials, bins}, {trials, 1, bins}, {trials, bins, 1}};
  if (std::ranges::count(shapes, shape) == 0)
    fail(Status::Data, "{} has shape {}, but the times of {} need [{}] or [{}, {}]", times.label,
         describeShape(shape), recording.name, bins, trials, bins);
  std::vector<double> all(trials * bins);
  for (size_t index = 0; index < all.size(); ++index)
    all[index] = given[index % given.size()];
  return all;
}

std::optional<double> checkTimes(const Recording &recording, const std::string &label) {
  std::vector<double> steps;
  for (const Segment &segment : timedTrials(recording)) {
    const double *time = &recording.times[segment.trial * recording.bins];
    for (int64_t bin = 0; bin < segment.bins; ++bin) {
      auto place = [&] {
        return recording.trials == 1 ? fmt::format("bin {}", bin)
                                     : fmt::format("trial {}, bin {}", segment.trial, bin);
      };
      if (!std::isfinite(time[bin]))
        fail(Status::Data, "{}: the time of {} is {}; only padding may lack a time", label, place(),
             time[bin]);
      if (bin > 0 && time[bin] <= time[bin - 1])
        fail(Status::Data,
             "{}: times must increase, but {} at {} follows {}; sort the bins and drop repeats",
             label, time[bin], place(), time[bin - 1]);
      if (bin > 0)
        steps.push_back(time[bin] - time[bin - 1]);
    }
  }
  if (steps.empty())
    return std::nullopt;
  auto middle = steps.begin() + (std::ssize(steps) - 1) / 2;
  std::ranges::nth_element(steps, middle);
  return *middle;
}

std::optional<double> evenStep(const Recording &recording, Slack slack) {
  const std::vector<std::span<const double>> trials = usableTimes(recording);
  if (trials.empty())
    return std::nullopt;
  double span = 0, steps = 0, longest = 0;
  for (std::span<const double> times : trials) {
    span += times.back() - times.front();
    steps += static_cast<double>(times.size() - 1);
    longest = std::max(longest, static_cast<double>(times.size() - 1));
  }
  const double step = span / steps;
  double deviation = 0;
  for (std::span<const double> times : trials)
    for (size_t bin = 0; bin < times.size(); ++bin)
      deviation =
          std::max(deviation, std::abs(times[bin] - times[0] - static_cast<double>(bin) * step));
  if (!std::isnormal(step) ||
      deviation > std::clamp(resolutionOf(trials), slack.least * step, slack.most * step))
    return std::nullopt;
  return simplest(step, deviation / longest + step * 0x1p-50);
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
