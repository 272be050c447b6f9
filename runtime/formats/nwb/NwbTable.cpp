#include "runtime/formats/nwb/NwbTable.h"

#include "runtime/base/Error.h"
#include "runtime/base/Memory.h"
#include "runtime/base/Text.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {
namespace {

int64_t lengthOf(const Hdf5Reader &reader, const std::string &dataset) {
  const Shape shape = reader.shape(dataset);
  return shape.empty() ? 1 : shape.front();
}

/// Strings as they are, numbers written out, and references as the names of their objects.
std::vector<std::string> readEntriesAsTexts(const NwbFile &file, const std::string &dataset) {
  if (auto strings = file.reader.readTexts(dataset))
    return std::move(*strings);
  if (auto objects = file.reader.readReferences(dataset)) {
    for (std::string &object : *objects)
      object.erase(0, object.rfind('/') + 1);
    return std::move(*objects);
  }
  const std::vector<double> numbers = file.reader.read(dataset).values;
  requireMemory(byteCount({std::ssize(numbers)}, sizeof(std::string)),
                "reading " + file.labelOf(dataset));
  std::vector<std::string> texts;
  texts.reserve(numbers.size());
  for (double number : numbers)
    texts.push_back(fmt::format("{}", number));
  return texts;
}

} // namespace

NwbTable::NwbTable(const NwbFile &file, std::string path) : file(&file), group(std::move(path)) {

  const std::vector<std::string> names = columns();
  if (names.empty())
    return;
  const std::string column = has("id") ? "id" : names.front(), index = column + "_index";
  const int64_t rows = lengthOf(file.reader, pathOf(has(index) ? index : column));
  requireMemory(byteCount({rows}, 2 * sizeof(std::string)),
                fmt::format("reading the {} of {}", counted(rows, "row"), label()));
  // NWB requires ids, but files made by hand may lack them.
  if (!has("id")) {
    for (int64_t row = 0; row < rows; ++row)
      rowIds.push_back(std::to_string(row));
    return;
  }
  // Doubles would round the longest ids.
  if (auto whole = file.reader.readIntegers(pathOf("id")))
    std::ranges::transform(*whole, std::back_inserter(rowIds),
                           [](int64_t id) { return std::to_string(id); });
  else
    rowIds = readEntriesAsTexts(file, pathOf("id"));
}

std::vector<std::string> NwbTable::columns() const {
  std::vector<std::string> names = file->reader.members(group);
  std::erase_if(names, [&](const std::string &name) {
    constexpr std::string_view suffix = "_index";
    return !has(name) ||
           (name.ends_with(suffix) && has(name.substr(0, name.size() - suffix.size())));
  });
  return names;
}

bool NwbTable::hasNumbers(const std::string &column) const {
  return has(column) && !has(column + "_index") && file->reader.isNumeric(pathOf(column)) &&
         file->reader.shape(pathOf(column)) == Shape{size()};
}

std::vector<double> NwbTable::numbers(const std::string &column) const {
  if (!hasNumbers(column))
    fail(Status::Data,
         "{} should have a column {} with one number in each of its {}; export it again", label(),
         column, counted(size(), "row"));
  return file->reader.read(pathOf(column)).values;
}

std::vector<std::string> NwbTable::texts(const std::string &column) const {
  const std::vector<int64_t> ends = bounds(column);
  const std::vector<std::string> entries = readEntriesAsTexts(*file, pathOf(column));
  const int64_t width =
      std::ssize(entries) / std::max<int64_t>(lengthOf(file->reader, pathOf(column)), 1);
  std::vector<std::string> cells(size());
  for (int64_t row = 0; row < size(); ++row)
    cells[row] = joined(
        std::span(entries).subspan(ends[row] * width, (ends[row + 1] - ends[row]) * width), ",");
  return cells;
}

std::vector<int64_t> NwbTable::bounds(const std::string &column) const {
  const int64_t entries = lengthOf(file->reader, pathOf(column));
  std::vector<int64_t> ends{0};
  if (const std::string index = column + "_index"; has(index)) {
    for (double end : file->reader.read(pathOf(index)).values) {
      if (std::isnan(end) || end < static_cast<double>(ends.back()) ||
          end > static_cast<double>(entries) || end >= 0x1p63)
        fail(Status::Data,
             "{} is damaged: row {} ends at {}, but must end between {} and {}; export it again",
             file->labelOf(pathOf(index)), ends.size() - 1, end, ends.back(), entries);
      ends.push_back(static_cast<int64_t>(end));
    }
  } else {
    ends.resize(size() + 1);
    std::iota(ends.begin(), ends.end(), 0);
  }
  if (std::ssize(ends) != size() + 1 || ends.back() != entries)
    fail(Status::Data,
         "{} is damaged: its {} values are not shared out among the table's {}; export it again",
         file->labelOf(pathOf(column)), entries, counted(size(), "row"));
  return ends;
}

std::optional<NwbRows> readRegion(const NwbFile &file, const std::string &dataset) {
  const std::optional<std::string> table = file.reader.referenceAttribute(dataset, "table");
  if (!table)
    return std::nullopt;
  NwbRows region{NwbTable(file, *table), {}};
  for (double row : file.reader.read(dataset).values) {
    if (std::isnan(row) || row < 0 || row >= static_cast<double>(region.table.size()))
      fail(Status::Data, "{} is damaged: it points to row {} of {}, which has {}; export it again",
           file.labelOf(dataset), row, *table, counted(region.table.size(), "row"));
    region.rows.push_back(static_cast<int64_t>(row));
  }
  return region;
}

std::optional<NwbRows> readChannelRows(const NwbFile &file, const NwbObject &recording) {
  if (recording.kind != NwbObject::Kind::Units)
    return readRegion(file,
                      recording.path +
                          (recording.kind == NwbObject::Kind::Traces ? "/rois" : "/electrodes"));
  NwbRows all{NwbTable(file, recording.path), {}};
  all.rows.resize(all.table.size());
  std::iota(all.rows.begin(), all.rows.end(), 0);
  return all;
}

} // namespace cassmc::runtime
