// Tables with a row for each channel, trial or bin.
#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Text.h"
#include "runtime/formats/common/Choices.h"
#include "runtime/formats/table/Cell.h"
#include "runtime/formats/table/Readings.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

namespace cassmc::runtime {
namespace {

/// The columns that do more than say which row this is.
Columns contentsOf(const Sheet &sheet) {
  Columns contents = sheet.columns();
  std::erase_if(contents, [&](const Column *column) {
    const Meaning meaning = column->heading.meaning;
    return meaning == Meaning::Index || meaning == Meaning::Channel || meaning == Meaning::Trial;
  });
  return contents.empty() ? sheet.columns() : contents;
}

/// From the first column that is not `taken`, and names each row differently. Empty if none does.
std::vector<std::string> readRowIds(Sheet &sheet, Meaning meaning, const Columns &taken) {
  Columns candidates = sheet.columnsFor(meaning);
  if (const Column *first = sheet.columns().front(); !first->numeric && !first->named)
    candidates.push_back(first);
  for (const Column *column : candidates)
    if (std::ranges::count(taken, column) == 0)
      if (Categories ids = sheet.categories(*column); ids.names.size() == ids.codes.size())
        return std::move(ids.names);
  return {};
}

Columns findCoordinates(Sheet &sheet) {
  Columns axes;
  bool several = false;
  for (Meaning axis : {Meaning::X, Meaning::Y, Meaning::Z}) {
    const Columns found = sheet.columnsFor(axis);
    several = several || found.size() > 1;
    axes.insert(axes.end(), found.begin(), found.end());
  }
  Columns numeric = contentsOf(sheet);
  std::erase_if(numeric, [](const Column *column) { return !column->numeric; });
  if (!several && axes.size() > 1)
    return axes;
  if (numeric.empty())
    fail(Status::Data, "{} has no column of coordinates; for names, use --labels", sheet.path());
  const bool named = std::ranges::any_of(numeric, isWordCell, &Column::name);
  if (several || (named && numeric.size() > 3))
    fail(Status::Data,
         "{}: which columns are the coordinates? Join them with +, as in {}. It holds:{}",
         sheet.path(),
         shellQuoted(fmt::format("{}:{}+{}", sheet.path(), numeric.front()->name,
                                 numeric[numeric.size() > 1 ? 1 : 0]->name)),
         sheet.describe(numeric));
  return numeric;
}

const Column &chooseLabelColumn(Sheet &sheet, const Columns &selected, const std::string &label) {
  if (selected.size() > 1)
    fail(Status::Usage, "{} names {}; name one", label, describeColumns(selected));
  Columns contents = contentsOf(sheet);
  // Without a header, names that all differ in a first column are ids.
  if (!sheet.hasHeader() && contents.size() == 2 &&
      !readRowIds(sheet, Meaning::Channel, {}).empty())
    contents.erase(contents.begin());
  for (const Columns &candidates : {selected, contents, sheet.columnsFor(Meaning::Label)})
    if (candidates.size() == 1)
      return *candidates.front();
  fail(Status::Data, "{} has {}; name one:{}", sheet.path(),
       counted(std::ssize(sheet.columns()), "column"), sheet.describe(contents));
}

void warnOfNearTwins(const std::vector<std::string> &names, const std::string &label) {
  std::map<std::string, const std::string *> seen;
  for (const std::string &name : names) {
    const std::string key = lowerCase(name.substr(0, name.find_last_not_of('.') + 1));
    if (const auto [twin, isNew] = seen.try_emplace(key, &name); !isNew) {
      warn("{}: {} and {} are taken as different; spell them alike if they are the same", label,
           quotedCell(*twin->second), quotedCell(name));
      return;
    }
  }
}

} // namespace

SourceArray readPositionTable(Sheet &sheet, const Columns &selected, std::string label) {
  const Columns coordinates = selected.empty() ? findCoordinates(sheet) : selected;
  if (selected.empty() && sheet.hasHeader())
    sheet.remarks().push_back(fmt::format("The positions are {}.", describeColumns(coordinates)));
  return {.label = std::move(label),
          .array = sheet.numbers(coordinates),
          .channelIds = readRowIds(sheet, Meaning::Channel, coordinates)};
}

SourceArray readLabelTable(Sheet &sheet, const Columns &selected, std::string label,
                           Purpose purpose) {
  const Column &column = chooseLabelColumn(sheet, selected, label);
  SourceArray source{std::move(label)};
  // A trial may lack its condition, value or event.
  const bool mayLack = purpose == Purpose::Conditions;
  const Categories labels = sheet.categories(column, mayLack);
  auto isNumber = [&](const std::string &cell) {
    return mayLack ? !isWordCell(cell) : isNumberCell(cell);
  };
  if (std::ranges::all_of(labels.names, isNumber) && column.numeric) {
    source.array = sheet.numbers({&column});
    source.array.shape.pop_back();
  } else {
    warnOfNearTwins(labels.names, source.label);
    source.texts = labels.ofEachRow();
  }
  if (purpose == Purpose::Labels)
    source.channelIds = readRowIds(sheet, Meaning::Channel, {&column});
  else
    source.trialIds = readRowIds(sheet, Meaning::Trial, {&column});
  if (selected.empty() && sheet.hasHeader())
    sheet.remarks().push_back(fmt::format("Column {} is read.", quotedCell(column.name)));
  return source;
}

Roster readTrialTable(const std::shared_ptr<Sheet> &sheet, const ReadOptions &options) {
  const Columns columns = sheet->columns();
  if (!sheet->hasHeader())
    fail(Status::Data, "{} has no header; name its columns, as in start_time,stop_time",
         sheet->path());
  Roster table{sheet->path()};
  for (const Column *column : columns) {
    auto read = [=, rate = options.sampleRate] {
      Roster::Cells cells{sheet->categories(*column, /*mayBeEmpty=*/true).ofEachRow()};
      const std::string &name = column->heading.unit;
      if (const std::optional<TimeUnit> unit = findTimeUnit(name))
        cells.seconds = unit->seconds / unit->units;
      else if (isClockTick(name))
        cells.seconds = 1 / rate.value_or(NAN);
      try {
        cells.numbers =
            column->numeric ? sheet->numbers({column}).values : sheet->seconds(*column, rate);
      } catch (const Error &error) {
        cells.fault = error.what();
      }
      return cells;
    };
    table.columns.push_back({column->name, read});
    // "start_time_ms" also answers to "start_time".
    if (const std::string &unit = column->heading.unit, lower = lowerCase(column->name);
        !unit.empty() && lower.ends_with(unit) && lower.size() > unit.size() + 1)
      table.columns.push_back({column->name.substr(0, lower.size() - unit.size() - 1), read});
  }
  if (const Roster::Column *ids = table.findAny({"trial", "trial_id", "trial_number", "id"})) {
    table.ids = ids->read().texts;
    if (std::set(table.ids.begin(), table.ids.end()).size() < table.ids.size())
      table.ids.clear();
  }
  table.settle(std::ssize(table.columns.front().read().texts));
  return table;
}

SourceArray readTimeTable(Sheet &sheet, const Columns &selected, std::string label,
                          const ReadOptions &options) {
  Columns columns = selected.empty() ? sheet.columnsFor(Meaning::Time) : selected;
  if (columns.empty())
    columns = contentsOf(sheet);
  if (columns.size() == 1) {
    std::vector<double> times = sheet.seconds(*columns.front(), options.sampleRate);
    return {std::move(label), {{std::ssize(times)}, std::move(times)}};
  }
  if (selected.empty() && std::ranges::any_of(columns, isWordCell, &Column::name))
    fail(Status::Data, "{}: which column holds the times? Name one:{}", sheet.path(),
         sheet.describe(columns));
  return {std::move(label), sheet.numbers(columns)};
}

} // namespace cassmc::runtime
