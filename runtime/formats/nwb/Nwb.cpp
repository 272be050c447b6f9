#include "runtime/formats/nwb/Nwb.h"

#include "runtime/base/Error.h"
#include "runtime/base/Text.h"
#include "runtime/formats/common/OptionalPositions.h"
#include "runtime/formats/nwb/NwbPositions.h"
#include "runtime/formats/nwb/NwbSeries.h"
#include "runtime/formats/nwb/NwbTrials.h"
#include "runtime/formats/nwb/NwbUnits.h"

#include <algorithm>
#include <array>

namespace cassmc::runtime {
namespace {

/// Other series, such as field potentials or behaviour, are taken only by name or for want of
/// these.
NwbObject chooseRecording(const NwbFile &file, const std::string &name) {
  using enum NwbObject::Kind;
  const std::vector<NwbObject> neurons = file.objectsOf({Units, Traces});
  const bool among = name.empty() && !neurons.empty();
  return file.choose(among ? neurons : file.objectsOf({Units, Traces, Series}), name,
                     "Units table or time series");
}

NwbRows requireChannelRows(const NwbFile &file, const NwbObject &recording) {
  std::optional<NwbRows> channels = readChannelRows(file, recording);
  if (!channels)
    fail(Status::Data, "{} lists no ROIs or electrodes; give positions and labels in another file",
         file.labelOf(recording.path));
  return std::move(*channels);
}

SourceArray readNwbRecording(const NwbFile &file, const std::string &selection,
                             const ReadOptions &options) {
  const NwbObject object = chooseRecording(file, selection);
  SourceArray source = object.kind == NwbObject::Kind::Units ? readUnits(file, object, options)
                                                             : readSeries(file, object, options);
  if (options.withPositions)
    if (const std::optional<NwbRows> channels = readChannelRows(file, object))
      source.positions = positionsIfReadable([&] { return readChannelPositions(file, *channels); });
  return source;
}

SourceArray readNwbPositions(const NwbFile &file, const std::string &selection) {
  const NwbObject object = chooseRecording(file, selection);
  const NwbRows channels = requireChannelRows(file, object);
  std::optional<Array> positions = readChannelPositions(file, channels);
  if (!positions)
    fail(Status::Data,
         "{} gives no positions: it has no masks, and its electrodes' x, y, z and rel_x, rel_y, "
         "rel_z are absent or NaN; give them in another file, or use a model that learns them",
         file.labelOf(object.path));
  return {.label = file.labelOf(object.path),
          .array = std::move(*positions),
          .channelIds = channels.pick(channels.table.ids())};
}

/// "OBJECT/COLUMN" in its two parts. The first may be left out.
std::pair<std::string, std::string> splitOffColumn(const std::string &selection) {
  const size_t slash = selection.rfind('/');
  if (slash == std::string::npos)
    return {"", selection};
  return {selection.substr(0, slash), selection.substr(slash + 1)};
}

/// `owner` is the OBJECT that the user typed.
void addColumnChoices(std::vector<Choice> &choices, const NwbTable &table,
                      const std::string &owner) {
  constexpr std::array unsuited{"id",         "spike_times", "obs_intervals", "image_mask",
                                "pixel_mask", "voxel_mask",  "start_time",    "stop_time",
                                "timeseries", "waveforms",   "waveform_mean", "waveform_sd"};
  for (const std::string &column : table.columns()) {
    const std::string name = owner.empty() ? column : fmt::format("{}/{}", owner, column);
    if (std::ranges::count(unsuited, column) == 0 &&
        std::ranges::count(choices, name, &Choice::name) == 0)
      choices.push_back({name, "of " + table.path()});
  }
}

[[noreturn]] void failOnColumn(const NwbFile &file, const std::string &selection,
                               const std::vector<Choice> &choices) {
  if (!selection.empty())
    failOnUnknownName(file.path, "column", selection, choices);
  if (choices.empty())
    fail(Status::Data, "{} has no column that could serve; use another file", file.path);
  fail(Status::Data, "{}: name a column:{}", file.path, describeChoices(file.path, choices));
}

/// A column of the channels' own table, or of the table of each unit's first electrode.
SourceArray readNwbLabels(const NwbFile &file, const std::string &selection,
                          const ReadOptions &options) {
  const auto [owner, column] = splitOffColumn(selection);
  const NwbRows channels = requireChannelRows(
      file, chooseRecording(file, owner.empty() ? options.recordingSelection : owner));
  const NwbTable &table = channels.table;
  SourceArray source{.label = file.labelOf(selection), .channelIds = channels.pick(table.ids())};
  if (table.has(column)) {
    source.texts = channels.pick(table.texts(column));
    return source;
  }

  const std::optional<NwbRows> electrodes = readRegion(file, table.pathOf("electrodes"));
  if (!electrodes || !electrodes->table.has(column)) {
    std::vector<Choice> choices;
    addColumnChoices(choices, table, owner);
    if (electrodes)
      addColumnChoices(choices, electrodes->table, owner);
    failOnColumn(file, selection, choices);
  }
  const std::vector<std::string> texts = electrodes->pick(electrodes->table.texts(column));
  const std::vector<int64_t> bounds = table.bounds("electrodes");
  for (int64_t row : channels.rows)
    source.texts.push_back(bounds[row] < bounds[row + 1] ? texts[bounds[row]] : "");
  return source;
}

SourceArray readNwbConditions(const NwbFile &file, const std::string &selection,
                              const ReadOptions &options) {
  const auto [owner, column] = splitOffColumn(selection);
  const std::optional<NwbTable> table =
      chooseTrialTable(file, owner.empty() ? options.trials : owner);
  if (!table)
    fail(Status::Data,
         "{} is read without trials, so it has no conditions; name a table with --trials",
         file.path);
  if (!table->has(column)) {
    std::vector<Choice> choices;
    addColumnChoices(choices, *table, owner);
    failOnColumn(file, selection, choices);
  }
  SourceArray source{.label = file.labelOf(table->pathOf(column)), .trialIds = table->ids()};
  // Whole numbers may count the rows of --psth. Others, such as contrasts, are only names.
  if (table->hasNumbers(column))
    if (std::vector<double> numbers = table->numbers(column);
        std::ranges::all_of(numbers, [](double number) { return number == std::floor(number); })) {
      source.array = {{table->size()}, std::move(numbers)};
      return source;
    }
  source.texts = table->texts(column);
  return source;
}

} // namespace

bool isNwb(const Hdf5Reader &reader) {
  return reader.textAttribute("/", "neurodata_type") == "NWBFile" ||
         reader.textAttribute("/", "nwb_version").has_value();
}

SourceArray readNwb(const std::string &path, const std::string &selection,
                    const ReadOptions &options) {
  using enum NwbObject::Kind;
  const NwbFile file(path);
  switch (options.purpose) {
  case Purpose::Recording:
    return readNwbRecording(file, selection, options);
  case Purpose::Positions:
    return readNwbPositions(file, selection.empty() ? options.recordingSelection : selection);
  case Purpose::Labels:
    return readNwbLabels(file, selection, options);
  case Purpose::Times:
    return readSeriesTimes(file,
                           file.choose(file.objectsOf({Traces, Series}), selection, "time series"));
  case Purpose::Behavior:
    return readSeriesAsBehavior(
        file, file.choose(file.objectsOf({Series}), selection, "time series"), options);
  case Purpose::Conditions:
    break;
  }
  return readNwbConditions(file, selection, options);
}

} // namespace cassmc::runtime
