#include "runtime/fitting/start/Smoothing.h"

#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Values.h"
#include "runtime/engine/device/Call.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace cassmc::runtime {
namespace {

/// The work grows with the square of a piece's bins.
constexpr int64_t binsPerPiece = 256;
constexpr int64_t channelsPerCall = 1024;
constexpr int64_t entriesPerCall = 1 << 20;

/// In bins. Below it the neighbours' weights vanish, and with them the smoothing.
constexpr double narrowestWidth = 0.25;
/// As a share of the longest piece. Beyond it every bin gets about the piece's mean.
constexpr double widestShare = 0.5;

template <typename T>
std::span<const T> atMost(const std::vector<T> &items, int64_t first, int64_t count) {
  return std::span(items).subspan(first, std::min(count, std::ssize(items) - first));
}

} // namespace

SmoothingObjective::SmoothingObjective(Device &device, const Program &program, Recording &recording)
    : device(device), entry(program.entry("smoothing.gradient")), recording(recording) {
  if (ranks::areSeveral())
    fail(Status::Usage, "ranks cannot learn a smoothing width together; learn it on some of the "
                        "channels, and write that number as observations.smoothing");
  bringIntoMemory(recording, "smoothing");
  const std::vector<Segment> trials = wholeTrials(recording);
  moments = channelMoments(recording, trials);
  for (int64_t channel = 0; channel < recording.channels; ++channel)
    if (moments[channel].variance > 0)
      channels.push_back(channel);

  std::map<std::vector<double>, std::vector<Segment>> alike;
  for (const Segment &piece : cutIntoPieces(trials, binsPerPiece)) {
    std::vector<double> times;
    for (int64_t bin = piece.first; bin < piece.end(); ++bin)
      times.push_back(recording.elapsed(piece.trial, piece.first, bin));
    alike[times].push_back(piece);
  }
  for (auto &[times, pieces] : alike)
    stacks.push_back({times, std::move(pieces)});
}

void SmoothingObjective::add(Sums &sums, double width, const std::vector<double> &times,
                             std::span<const Segment> pieces,
                             std::span<const int64_t> someChannels) {
  std::vector<double> values, observed;
  for (const Segment &piece : pieces)
    for (int64_t bin = piece.first; bin < piece.end(); ++bin)
      for (const BinValues row = recording.read(piece.trial, bin); int64_t channel : someChannels) {
        const Moments &own = moments[channel];
        const double value = row[channel];
        values.push_back(std::isnan(value) ? 0 : (value - own.mean) / std::sqrt(own.variance));
        observed.push_back(!std::isnan(value));
        sums.entries += observed.back();
      }

  const Sizes sizes = modelSizes(std::ssize(someChannels), std::ssize(times), std::ssize(pieces));
  const Buffer workspace(device, static_cast<int64_t>(device.workspaceBytes(entry, sizes)));
  const Buffer loss(device, sizeof(double)), slope(device, sizeof(double));
  Call call(device, entry, sizes, workspace);
  std::vector<Buffer> inputs;
  auto give = [&](std::string_view name, std::span<const double> numbers) {
    call.bind(name, inputs.emplace_back(store(device, numbers, argumentOf(entry, name).element)));
  };
  give("values", values);
  give("observed", observed);
  give("times", times);
  give("parameters/observations/smoothing", {&width, 1});
  call.bind("loss", loss).bind("gradient/observations/smoothing", slope).run();
  sums.squares += fetch(device, loss).front();
  sums.slope += fetch(device, slope).front();
}

SmoothingObjective::Point SmoothingObjective::at(double width) {
  Sums sums;
  for (const Stack &stack : stacks)
    for (int64_t channel = 0; channel < std::ssize(channels); channel += channelsPerCall) {
      const std::span<const int64_t> some = atMost(channels, channel, channelsPerCall);
      const int64_t count = entriesPerCall / (std::ssize(some) * std::ssize(stack.times));
      for (int64_t piece = 0; piece < std::ssize(stack.pieces); piece += count)
        add(sums, width, stack.times, atMost(stack.pieces, piece, count), some);
    }
  if (sums.squares == 0) // Nothing varies, or nothing within a piece.
    return {width, 0, 0};
  return {width, std::log(sums.squares / sums.entries) / 2, sums.slope / sums.squares / 2};
}

// The Illinois variant of false position, on the derivative by the logarithm of the width.
double SmoothingObjective::rootBetween(Point low, Point high) {
  constexpr int mostSteps = 30;
  constexpr double precision = 1e-7;
  double kept = std::log(low.width), keptSlope = low.slope * low.width;
  double last = std::log(high.width), lastSlope = high.slope * high.width;
  for (int step = 0; step < mostSteps && lastSlope != 0; ++step) {
    const double next = std::lerp(last, kept, lastSlope / (lastSlope - keptSlope));
    if (std::abs(next - last) < precision)
      return std::exp(next);
    const Point point = at(std::exp(next));
    if (point.slope * lastSlope < 0) {
      kept = last;
      keptSlope = lastSlope;
    } else {
      keptSlope /= 2;
    }
    last = next;
    lastSlope = point.slope * point.width;
  }
  return std::exp(last);
}

double SmoothingObjective::bestWidth() {
  const double narrowest = narrowestWidth * recording.binWidth;
  double widest = 2 * narrowest;
  for (const Stack &stack : stacks)
    widest = std::max(widest, widestShare * stack.times.back());

  // There can be more than one minimum, so all octaves are tried before one is refined.
  std::vector<Point> points{at(narrowest)};
  while (points.back().width < widest)
    points.push_back(at(std::min(2 * points.back().width, widest)));
  const auto best = std::ranges::min_element(points, {}, &Point::value);
  if (best->slope < 0 && best + 1 == points.end()) {
    warn(
        "{}: the widest smoothing predicts the data best, so the width stops at its limit; write a "
        "width in the model file, or leave smoothing out",
        recording.name);
    return best->width;
  }
  if (best->slope < 0 && best[1].slope > 0)
    return rootBetween(best[0], best[1]);
  if (best->slope > 0 && best != points.begin() && best[-1].slope < 0)
    return rootBetween(best[-1], best[0]);
  return best->width;
}

} // namespace cassmc::runtime
