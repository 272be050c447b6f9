#include "runtime/formats/nwb/NwbUnits.h"

#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Memory.h"
#include "runtime/base/Text.h"
#include "runtime/formats/common/SpikeBins.h"
#include "runtime/formats/nwb/NwbTrials.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

std::vector<SpikeTrain> readTrains(const NwbFile &file, const NwbTable &table) {
  const std::string dataset = table.pathOf("spike_times");
  if (const Shape shape = file.reader.shape(dataset); shape.size() != 1)
    fail(Status::Data, "{} has shape {}, but should be a list of times; export it again",
         file.labelOf(dataset), describeShape(shape));
  const std::vector<int64_t> bounds = table.bounds("spike_times");
  requireMemory(byteCount({bounds.back()}, 2 * sizeof(double)), "reading " + file.labelOf(dataset));
  const std::vector<double> times = file.reader.read(dataset).values;
  std::vector<SpikeTrain> trains(table.size());
  for (int64_t unit = 0; unit < table.size(); ++unit)
    trains[unit].times.assign(times.begin() + bounds[unit], times.begin() + bounds[unit + 1]);
  return trains;
}

/// Marks the time outside each unit's obs_intervals. Together they say when the recording ran.
void addObservedTimes(Spikes &spikes, const NwbFile &file, const NwbTable &table) {
  const std::string dataset = table.pathOf("obs_intervals");
  const std::vector<int64_t> bounds = table.bounds("obs_intervals");
  const Array pairs = file.reader.read(dataset);
  if (!pairs.values.empty() && pairs.shape != Shape{bounds.back(), 2})
    fail(Status::Data,
         "{} has shape {}, but should hold a start and a stop in each row; export it again",
         file.labelOf(dataset), describeShape(pairs.shape));

  Interval extent = noTime;
  std::vector<std::string> faulty;
  for (int64_t unit = 0; unit < table.size(); ++unit) {
    std::vector<Interval> observed;
    for (int64_t row = bounds[unit]; row < bounds[unit + 1] && !pairs.values.empty(); ++row)
      observed.push_back({pairs.values[2 * row], pairs.values[2 * row + 1]});
    if (std::ranges::any_of(observed, [](auto &each) { return !(each.start <= each.stop); }))
      faulty.push_back(table.ids()[unit]);
    observed = merged(std::move(observed));
    if (!observed.empty())
      extent.cover({observed.front().start, observed.back().stop});
    spikes.units[unit].unobserved = complementOf(observed);
  }
  if (!faulty.empty())
    warn("{}: for {}, ignored intervals with a NaN or that end before their start",
         file.labelOf(dataset), describeIds(faulty, "unit"));
  if (std::isfinite(extent.start) && std::isfinite(extent.stop))
    spikes.extent = extent;
}

} // namespace

SourceArray readUnits(const NwbFile &file, const NwbObject &units, const ReadOptions &options) {
  const NwbTable table(file, units.path);
  std::vector<std::string> remarks;
  std::vector<TrialInterval> trials = readTrials(file, options, remarks);
  Spikes spikes{.units = readTrains(file, table),
                .trials = std::move(trials),
                .singlePrecision = file.reader.isSinglePrecision(table.pathOf("spike_times"))};
  if (table.has("obs_intervals")) {
    addObservedTimes(spikes, file, table);
    remarks.emplace_back("Time outside a unit's obs_intervals is missing.");
  }
  const std::vector<Interval> invalid = readInvalidTimes(file, remarks);
  for (SpikeTrain &train : spikes.units)
    train.unobserved.insert(train.unobserved.end(), invalid.begin(), invalid.end());

  SourceArray source = binSpikes(table.label(), std::move(spikes), options);
  source.channelIds = table.ids();
  source.remarks.insert(source.remarks.begin(), remarks.begin(), remarks.end());
  return source;
}

} // namespace cassmc::runtime
