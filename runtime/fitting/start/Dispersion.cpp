#include "runtime/fitting/start/Dispersion.h"

#include "runtime/base/Memory.h"
#include "runtime/base/ThreadPool.h"
#include "runtime/engine/calls/HostCall.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace cassmc::runtime {

static int64_t binsToSum(const Recording &recording, std::span<const Segment> segments,
                         std::span<const double> means) {
  constexpr double enoughCounts = 4, fewestSums = 16, mostBins = 16;
  if (!recording.times.empty())
    return 1;
  const double meanCount =
      std::reduce(means.begin(), means.end()) / static_cast<double>(means.size());
  double bins = 0;
  for (const Segment &segment : segments)
    bins += static_cast<double>(segment.bins) / static_cast<double>(segments.size());
  return static_cast<int64_t>(
      std::max(1.0, std::min({std::ceil(enoughCounts / meanCount), bins / fewestSums, mostBins})));
}

static Recording sumBins(const Recording &recording, std::span<const Segment> segments,
                         int64_t width) {
  Recording sums{.name = recording.name,
                 .trials = std::ssize(segments),
                 .bins = longestOf(segments) / width,
                 .channels = recording.channels,
                 .values = {},
                 .binWidth = recording.binWidth * static_cast<double>(width),
                 .times = {},
                 .sharded = recording.sharded};
  const int64_t channels = recording.held().count;
  requireMemory(byteCount({sums.trials, sums.bins, channels}, sizeof(double)),
                "finding starting values");
  sums.values.resize(sums.trials * sums.bins * channels, NAN);
  parallelFor(sums.trials, [&](int64_t trial) {
    const Segment &segment = segments[trial];
    const auto whole = static_cast<double>(width);
    std::vector<double> terms(channels);
    for (int64_t bin = 0; bin < segment.bins / width; ++bin) {
      const std::span<double> row = sums.row(trial, bin);
      std::ranges::fill(row, 0);
      std::ranges::fill(terms, 0);
      for (int64_t term = 0; term < width; ++term) {
        const BinValues values = recording.read(segment.trial, segment.first + bin * width + term);
        for (int64_t i = 0; i < channels; ++i) {
          row[i] += std::isnan(values[i]) ? 0 : values[i];
          terms[i] += std::isnan(values[i]) ? 0 : 1;
        }
      }
      for (int64_t i = 0; i < channels; ++i)
        row[i] = 2 * terms[i] < whole ? NAN : row[i] * whole / terms[i];
    }
  });
  return sums;
}

static std::vector<double> ratiosOfBends(const Recording &recording,
                                         std::span<const Segment> segments) {
  const int64_t channels = recording.held().count;
  std::vector<double> squares(channels), expected(channels);
  parallelRanges(channels, channels / sharedPool().size() + 1, [&](int64_t first, int64_t last) {
    for (const Segment &segment : segments)
      for (int64_t bin = segment.first + 1; bin + 1 < segment.end(); ++bin) {
        auto read = [&](int64_t at) {
          return recording.read(segment.trial, at, first, last - first);
        };
        const BinValues before = read(bin - 1), middle = read(bin), after = read(bin + 1);
        for (int64_t i = 0; i < last - first; ++i) {
          const double ends = before[i] + after[i], bend = ends - 2 * middle[i];
          squares[first + i] += std::isnan(bend) ? 0 : bend * bend;
          expected[first + i] += std::isnan(bend) ? 0 : ends + 4 * middle[i];
        }
      }
  });
  std::ranges::transform(squares, expected, squares.begin(), [](double square, double ofPoisson) {
    return square > ofPoisson ? square / ofPoisson : 1;
  });
  return recording.ofAllChannels(std::move(squares));
}

SummedCounts::SummedCounts(const Recording &single, std::span<const Segment> trials,
                           std::span<const double> means)
    : single(single), trials(trials), summed(binsToSum(single, trials, means)) {
  // Sums of several sessions would take the memory of all their channels in all their trials.
  if (summed > 1 && single.sessionChannels.empty())
    ofSums = wholeTrials(sums.emplace(sumBins(single, trials, summed)));
}

std::vector<double> SummedCounts::varianceRatios(const CountNoise &noise,
                                                 std::span<const double> copies) const {
  std::vector<double> ratios =
      noise.allowsSums() ? ratiosOfBends(recording(), segments()) : ratiosOfBends(single, trials);
  std::ranges::transform(ratios, copies, ratios.begin(), std::multiplies());
  return ratios;
}

Array matchDispersion(Device &device, const Program &program, std::span<const double> ratios,
                      std::span<const double> means) {
  const cassmc_entry &entry = program.entry("likelihood.matching");
  const int64_t channels = std::ssize(ratios);
  const Sizes sizes = modelSizes(channels);
  const ranks::Share own = ranks::shareOf(channels);
  const Buffer ratio = store(device, ratios.subspan(own.first, own.count)),
               rate = store(device, means.subspan(own.first, own.count)),
               result(device, Region(rate).bytes),
               workspace(device, static_cast<int64_t>(device.workspaceBytes(entry, sizes)));
  Call(device, entry, sizes, workspace)
      .bind("ratio", ratio)
      .bind("rate", rate)
      .bind("parameter", result)
      .run();
  return {{channels}, ranks::gather(fetch(device, result), channels)};
}

CountNoise::CountNoise(const BoundModel &model) {
  HostCall call(model, model.program.entry("likelihood.noise"), modelSizes(model.channels));
  linear = ranks::gather(call.run().get("linear"), model.channels);
  quadratic = ranks::gather(call.get("quadratic"), model.channels);
}

bool CountNoise::allowsSums() const {
  return std::ranges::all_of(quadratic, [](double share) { return share == 0; });
}

} // namespace cassmc::runtime
