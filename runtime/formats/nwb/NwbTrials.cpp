#include "runtime/formats/nwb/NwbTrials.h"

#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Suggestion.h"
#include "runtime/base/Text.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

constexpr const char *trialsPath = "intervals/trials",
                     *invalidTimesPath = "intervals/invalid_times";

std::string describeTrialFlags(const std::vector<NwbObject> &tables) {
  std::string text;
  for (const NwbObject &table : tables) {
    const std::string name = table.path.substr(table.path.rfind('/') + 1);
    if (table.path != invalidTimesPath)
      text += fmt::format("--trials {}, ",
                          shellQuoted(objectsNamed(tables, name).size() == 1 ? name : table.path));
  }
  return text + "--trials none";
}

std::vector<double> readEvents(const NwbTable &table, const std::string &column) {
  if (table.hasNumbers(column))
    return table.numbers(column);
  std::vector<std::string> usable = table.columns();
  std::erase_if(usable, [&](auto &name) { return name == "id" || !table.hasNumbers(name); });
  const std::string hint = suggestion(column, usable);
  fail(Status::Data, "--align: {} has no column '{}' with one time in each row{} These have: {}",
       table.label(), column, hint.empty() ? "." : hint, joined(usable));
}

} // namespace

std::optional<NwbTable> chooseTrialTable(const NwbFile &file,
                                         const std::optional<std::string> &name) {
  if (!name) {
    if (!file.reader.hasGroup(trialsPath))
      return std::nullopt;
    NwbTable table(file, trialsPath);
    return table.size() > 0 ? std::optional(std::move(table)) : std::nullopt;
  }
  if (*name == "none")
    return std::nullopt;
  const std::vector<NwbObject> tables = file.objectsOf({NwbObject::Kind::Intervals});
  std::vector<NwbObject> named = objectsNamed(tables, "intervals/" + *name);
  if (named.empty())
    named = objectsNamed(tables, *name);
  if (named.size() != 1)
    fail(Status::Data, "{} has {} table of intervals named '{}'; use one of {}", file.path,
         named.empty() ? "no" : "more than one", *name, describeTrialFlags(tables));
  NwbTable table(file, named.front().path);
  if (table.size() == 0)
    fail(Status::Data, "{} has no rows; read the whole recording with --trials none",
         table.label());
  return table;
}

std::vector<TrialInterval> readTrials(const NwbFile &file, const ReadOptions &options,
                                      std::vector<std::string> &remarks) {
  const std::optional<NwbTable> table = chooseTrialTable(file, options.trials);
  if (!table) {
    const std::vector<NwbObject> tables = file.objectsOf({NwbObject::Kind::Intervals});
    const bool others = std::ranges::any_of(tables, [](const NwbObject &other) {
      return other.path != invalidTimesPath && other.path != trialsPath;
    });
    if (options.align)
      fail(Status::Usage, "--align needs trials, and {} is read without; leave it out{}", file.path,
           others ? ", or add one of " + describeTrialFlags(tables) : "");
    if (others && !options.trials)
      remarks.push_back(fmt::format("It has no trials, so it is read whole. The choices are {}.",
                                    describeTrialFlags(tables)));
    return {};
  }

  const std::string event = options.align.value_or("start_time");
  const std::vector<double> events = readEvents(*table, event);
  const std::vector<double> ends = options.window ? events : table->numbers("stop_time");
  const auto [before, after] = options.window.value_or(std::pair(0.0, 0.0));
  std::vector<TrialInterval> trials(table->size());
  for (int64_t row = 0; row < table->size(); ++row)
    trials[row] = {{events[row] + before, ends[row] + after}, table->ids()[row]};
  remarks.push_back(fmt::format("Trials are the rows of {}, from {}{}.", table->path(),
                                options.window
                                    ? fmt::format("{:g} to {:g} s about {}", before, after, event)
                                    : event + " to stop_time",
                                options.trials ? "" : "; --trials none reads it whole"));
  return trials;
}

std::vector<Interval> readInvalidTimes(const NwbFile &file, std::vector<std::string> &remarks) {
  if (!file.reader.hasGroup(invalidTimesPath))
    return {};
  const NwbTable table(file, invalidTimesPath);
  if (table.size() == 0)
    return {};
  const std::vector<double> starts = table.numbers("start_time"),
                            stops = table.numbers("stop_time");
  std::vector<Interval> intervals;
  std::vector<std::string> unusable;
  for (int64_t row = 0; row < table.size(); ++row) {
    intervals.push_back({starts[row], stops[row]});
    if (!(starts[row] <= stops[row]))
      unusable.push_back(table.ids()[row]);
  }
  if (!unusable.empty())
    warn("{}: ignored {} with a NaN, or ending before the start", table.label(),
         describeIds(unusable, "row"));
  remarks.push_back(fmt::format("Time in invalid_times ({}) is missing.",
                                counted(table.size() - std::ssize(unusable), "interval")));
  return merged(std::move(intervals));
}

} // namespace cassmc::runtime
