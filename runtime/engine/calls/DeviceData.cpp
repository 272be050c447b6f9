#include "runtime/engine/calls/DeviceData.h"

#include "runtime/base/Log.h"
#include "runtime/base/Statistics.h"
#include "runtime/base/Text.h"
#include "runtime/base/ThreadPool.h"
#include "runtime/engine/plan/CountBytes.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {
namespace {

template <typename Element>
void centreRow(std::span<const double> row, std::span<const double> centres, std::byte *to) {
  std::ranges::transform(row, centres, reinterpret_cast<Element *>(to),
                         [](double value, double mean) {
                           return static_cast<Element>(std::isnan(value) ? 0 : value - mean);
                         });
}

} // namespace

NamedValues samplingArguments(const cassmc_entry &entry, const Sampling &sampling,
                              const Patches &patches) {
  auto asNumbers = [](const std::vector<uint8_t> &flags) {
    return std::vector<double>(flags.begin(), flags.end());
  };
  NamedValues arguments{{"steps", sampling.steps}};
  if (hasArgument(entry, "observed_bins")) {
    arguments.emplace_back("observed_bins", asNumbers(sampling.observedBins));
    arguments.emplace_back("observed_channels",
                           asNumbers(hasArgument(entry, "missing") ? sampling.observedChannels
                                                                   : sampling.completeChannels()));
  }
  if (hasArgument(entry, "missing"))
    arguments.emplace_back("missing", sampling.missingOfGappedChannels());
  if (hasArgument(entry, "observed")) {
    std::vector<double> &observed = arguments.emplace_back("observed", 0).second;
    for (int64_t bin = 0; bin < sampling.bins(); ++bin)
      for (int64_t channel = 0; channel < std::ssize(sampling.observedChannels); ++channel)
        observed.push_back(sampling.isObserved(bin, channel));
  }
  if (hasArgument(entry, "shares"))
    arguments.emplace_back("shares", std::vector<double>(*argumentOf(entry, "shares").extents, 1));
  if (hasArgument(entry, "digits"))
    arguments.emplace_back("digits", digitValues(sampling.countBytes));
  for (const cassmc_array &input : argumentsOf(entry))
    if (const std::string_view name = input.name; name.starts_with("doubts/")) {
      const auto own = sampling.doubts.find(std::string(name.substr(name.find('/') + 1)));
      arguments.emplace_back(name, own != sampling.doubts.end()
                                       ? own->second
                                       : std::vector<double>(elementCount(shapeOf(input, {}))));
    }
  patches.addTo(arguments);
  return arguments;
}

NamedValues designArguments(const cassmc_entry &entry, const Design &design,
                            const Assignment *assignment, std::span<const Segment> runs,
                            int64_t bins) {
  NamedValues arguments;
  for (const cassmc_array &input : argumentsOf(entry).first(entry.input_count)) {
    const std::string_view name = input.name;
    if (name == "regressors" && design.hasInputs()) {
      arguments.emplace_back(name, rowsOf(design.regressors, runs, bins).values);
    } else if (name.starts_with("drives/") && design.hasInputs()) {
      arguments.emplace_back(name, rowsOf(design.drives, runs, bins).values);
      for (size_t at = 0; double &value : arguments.back().second)
        value *= design.driven[at++ % design.driven.size()] == name.substr(name.find('/') + 1);
    } else if (name == "memberships" && assignment) {
      const Array &all = assignment->memberships;
      std::vector<double> &rows = arguments.emplace_back(name, 0).second;
      for (const Segment &run : runs)
        std::copy_n(&all.values[run.trial * all.shape[1]], all.shape[1], std::back_inserter(rows));
    }
  }
  return arguments;
}

DeviceData::DeviceData(Device &device, const Program &program, const Recording &recording,
                       Plan plan, std::vector<double> means)
    : device(device), program(program), recording(recording), planned(std::move(plan)),
      centres(std::move(means)), gathered(device, planned.gatherBytes),
      workspace(device, planned.workspaceBytes) {
  if (planned.lacksRoom)
    note("The data does not fit in {}memory, so it is streamed, at most {} at a time.",
         device.hasOwnMemory() ? "the GPU's " : "",
         counted(std::ranges::max_element(planned.groups, {}, &PlannedGroup::trialsPerCall)
                     ->trialsPerCall,
                 planned.cutsSegments() ? "window" : "trial"));
  if (centres.empty()) {
    const std::vector<Moments> moments = channelMoments(recording, planned.runs());
    std::vector<double> variances;
    for (int64_t channel = recording.held().first; channel < recording.held().end(); ++channel) {
      centres.push_back(moments[channel].mean);
      variances.push_back(moments[channel].variance);
    }
    variance = store(device, variances);
  }
  centre = store(device, centres);

  for (const PlannedGroup &group : planned.groups) {
    const cassmc_entry &entry = group.entry(program, planned.anyJob);
    groups.push_back({storeValues(group), {}});
    for (const auto &[name, values] : samplingArguments(entry, group.sampling, group.patches)) {
      const cassmc_array &argument = argumentOf(entry, name);
      write(groups.back().sampling.emplace_back(reserve(argument, std::ssize(values))), 0,
            encode(values, argument.element));
    }
  }
}

DeviceData::Input DeviceData::reserve(const cassmc_array &argument, int64_t count) {
  const int64_t bytes = count * elementBytes(argument.element);
  if (planned.streams())
    return {argument.name, bytes, {}, std::vector<std::byte>(bytes)};
  return {argument.name, bytes, Buffer(device, bytes), {}};
}

void DeviceData::write(Input &input, int64_t offset, std::span<const std::byte> bytes) {
  if (planned.streams())
    std::ranges::copy(bytes, input.streamed.begin() + offset);
  else
    device.upload(input.resident.slice(offset, std::ssize(bytes)), bytes.data());
}

void DeviceData::encodeWindow(const PlannedGroup &group, int64_t row,
                              const std::function<void(std::span<const std::byte>)> &take) const {
  constexpr int64_t bytesPerPiece = 1 << 22, entriesPerTask = 1 << 15;
  const cassmc_array &argument = argumentOf(group.entry(program, planned.anyJob), "data");
  const int64_t bins = group.sampling.bins(), summed = planned.binsSummed;
  const auto binBytes = static_cast<int64_t>(bytesOf(argument, group.sizes(recording, 1))) / bins;
  const Segment &whole = planned.windows[group.members[row]].run;
  const ranks::Share own = recording.channelsOf(whole.trial);
  const bool isSingle = argument.element == CASSMC_F32;
  auto encodeBin = [&](int64_t bin, std::byte *to) {
    if (group.pattern == Pattern::Sites)
      encodeCounts(
          recording,
          {whole.trial, whole.first + bin * summed, std::min(summed, whole.bins - bin * summed)},
          {to, static_cast<size_t>(binBytes)});
    else
      (isSingle ? centreRow<float>
                : centreRow<double>)(recording.readOwn(whole.trial, whole.first + bin),
                                     std::span(centres).subspan(own.first, own.count), to);
  };
  const Segment all{whole.trial, 0, bins};
  for (const Segment &piece :
       cutIntoPieces({&all, 1}, bytesPerPiece / binBytes + sharedPool().size())) {
    encoded.resize(piece.bins * binBytes);
    parallelRanges(piece.bins, entriesPerTask / (own.count * summed) + 1,
                   [&](int64_t first, int64_t last) {
                     for (int64_t bin = first; bin < last; ++bin)
                       encodeBin(piece.first + bin, &encoded[bin * binBytes]);
                   });
    take(encoded);
  }
}

DeviceData::Input DeviceData::storeValues(const PlannedGroup &group) {
  const cassmc_array &argument = argumentOf(group.entry(program, planned.anyJob), "data");
  const int64_t count =
      elementCount(shapeOf(argument, group.sizes(recording, std::ssize(group.members))));
  if (planned.home == Plan::Home::Recording)
    return {argument.name, count * elementBytes(argument.element), {}, {}};
  Input data = reserve(argument, count);
  for (int64_t row = 0, offset = 0; row < std::ssize(group.members); ++row)
    encodeWindow(group, row, [&](std::span<const std::byte> bytes) {
      write(data, std::exchange(offset, offset + std::ssize(bytes)), bytes);
    });
  return data;
}

void DeviceData::bring(Region to, const Input &input, int64_t offset) {
  if (planned.streams())
    device.upload(to, input.streamed.data() + offset);
  else
    device.copy(to, input.resident.slice(offset, to.bytes));
}

Region DeviceData::gather(int64_t group, std::span<const int64_t> rows) {
  const Input &data = groups[group].data;
  const int64_t rowBytes = data.bytes / std::ssize(planned.groups[group].members);
  const int64_t count = std::ssize(rows);
  if (!planned.streams() && rows.back() - rows.front() + 1 == count)
    return data.resident.slice(rows.front() * rowBytes, count * rowBytes);
  if (planned.home == Plan::Home::Recording) {
    int64_t offset = 0;
    for (int64_t row : rows)
      encodeWindow(planned.groups[group], row, [&](std::span<const std::byte> bytes) {
        device.upload(gathered.slice(offset, std::ssize(bytes)), bytes.data());
        offset += std::ssize(bytes);
      });
    return gathered.slice(0, offset);
  }
  // Neighbouring rows go in one copy.
  for (int64_t first = 0, last = 1; first < count; first = last++) {
    while (last < count && rows[last] == rows[last - 1] + 1)
      ++last;
    bring(gathered.slice(first * rowBytes, (last - first) * rowBytes), data,
          rows[first] * rowBytes);
  }
  return gathered.slice(0, count * rowBytes);
}

/// Regressors go to the device only if the last call had other trials.
void DeviceData::bindDesign(Call &call, const cassmc_entry &entry, int64_t group,
                            std::span<const int64_t> rows) {
  if (!recording.design.hasInputs() && !planned.assignment)
    return;
  std::vector<Segment> runs;
  for (int64_t row : rows)
    runs.push_back(planned.windows[planned.groups[group].members[row]].run);
  const std::pair key(group, std::vector(rows.begin(), rows.end()));
  const Design nothingNew;
  for (const auto &[name, values] : designArguments(
           entry, std::exchange(designedRows, key) == key ? nothingNew : recording.design,
           planned.assignment.get(), runs, call.size(CASSMC_BINS))) {
    const auto bytes = static_cast<int64_t>(values.size() * sizeof(double));
    if (Region(design[name]).bytes < bytes)
      design[name] = Buffer(device, bytes);
    device.upload(design[name].slice(0, bytes), values.data());
  }
  for (const auto &[name, buffer] : design)
    call.bind(name,
              buffer.slice(0, static_cast<int64_t>(bytesOf(argumentOf(entry, name),
                                                           sizesOf(group, std::ssize(rows))))));
}

Sizes DeviceData::sizesOf(int64_t group, int64_t trials) const {
  return planned.groups[group].sizes(recording, trials);
}

Call DeviceData::prepare(Job job, int64_t group, std::span<const int64_t> rows) {
  return prepare(planned.groups[group].entry(program, job), group, rows);
}

Call DeviceData::prepare(const cassmc_entry &entry, int64_t group, std::span<const int64_t> rows) {
  const Sizes sizes = sizesOf(group, std::ssize(rows));
  if (const auto bytes = static_cast<int64_t>(device.workspaceBytes(entry, sizes));
      bytes > Region(workspace).bytes) {
    workspace = {}; // It goes first, to make room.
    workspace = Buffer(device, bytes);
  }
  Call call(device, entry, sizes, workspace);
  Region last = gather(group, rows);
  constexpr int64_t realBytes = sizeof(double);
  call.firstChannel = planned.groups[group].sampling.session.value_or(ranks::Share()).first;
  call.bind("data", last)
      .bind("centre",
            centre.slice(call.firstChannel * realBytes, sizes[CASSMC_CHANNELS] * realBytes));
  bindDesign(call, entry, group, rows);
  for (const Input &input : groups[group].sampling) {
    if (!hasArgument(entry, input.name)) // A step on the way to a prediction takes no shares.
      continue;
    if (planned.streams()) {
      last = last.slice(static_cast<int64_t>(paddedBytes(static_cast<double>(last.bytes))),
                        input.bytes);
      bring(last, input, 0);
    }
    call.bind(input.name, planned.streams() ? last : input.resident);
  }
  return call;
}

} // namespace cassmc::runtime
