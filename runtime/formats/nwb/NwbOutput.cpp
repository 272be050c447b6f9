#include "runtime/formats/nwb/NwbOutput.h"

#include "runtime/base/Checksum.h"
#include "runtime/base/Log.h"
#include "runtime/formats/common/Roster.h"
#include "runtime/formats/nwb/Nwb.h"

#include <algorithm>
#include <filesystem>
#include <fmt/chrono.h>

namespace cassmc::runtime {

constexpr const char *modulePath = "processing/cassmc";

NwbOutput::NwbOutput(Hdf5Writer &writer, std::vector<Trial> trials, double binWidth,
                     const std::string &source)
    : writer(writer), firstRows(trials.size()) {
  std::vector<int64_t> order;
  for (int64_t trial = 0; trial < std::ssize(trials); ++trial)
    if (!trials[trial].times.empty())
      order.push_back(trial);
  std::vector<int64_t> byTime = order;
  std::ranges::sort(byTime, {}, [&](int64_t trial) { return trials[trial].times.front(); });
  const bool overlap = std::ranges::adjacent_find(byTime, [&](int64_t earlier, int64_t later) {
                         return trials[later].times.front() <= trials[earlier].times.back();
                       }) != byTime.end();
  if (overlap)
    note("The trials do not follow each other on one clock, so in NWB they are put end to end.");

  std::vector<std::string> ids;
  std::map<std::string, Array> columns;
  double stop = 0;
  for (int64_t trial : overlap ? order : byTime) {
    const std::vector<double> &times = trials[trial].times;
    const double shift = overlap ? stop - times.front() : 0;
    firstRows[trial] = std::ssize(timestamps);
    for (double time : times)
      timestamps.push_back(time + shift);
    stop = timestamps.back() + binWidth;
    ids.push_back(trials[trial].id);
    for (const auto &[name, value] : {std::pair{"start_time", times.front() + shift},
                                      {"stop_time", stop},
                                      {"source_start_time", times.front()}})
      columns[name].values.push_back(value);
  }
  for (auto &[name, column] : columns)
    column.shape = {std::ssize(ids)};
  addSession(source);
  addTable("intervals/trials", "TimeIntervals", std::ssize(ids), ids, columns);
  writer.createGroup(modulePath);
  setType(modulePath, "ProcessingModule", "Estimates of a state-space model that cassmc compiled.");
}

void NwbOutput::addSession(const std::string &source) {
  for (const auto &[name, value] :
       {std::pair{"neurodata_type", "NWBFile"}, {"namespace", "core"}, {"nwb_version", "2.7.0"}})
    writer.setAttribute("/", name, std::string(value));
  for (const char *group :
       {"acquisition", "analysis", "general", "stimulus/presentation", "stimulus/templates"})
    writer.createGroup(group);
  const auto now = std::chrono::system_clock::now();
  writer.writeTexts("file_create_date",
                    std::vector{fmt::format("{:%FT%T}+00:00", fmt::gmtime(now))});
  writer.writeText("identifier", fmt::format("cassmc-{:016x}",
                                             checksum(timestamps, now.time_since_epoch().count())));
  writer.writeText("session_description",
                   "Estimates from " + std::filesystem::path(source).filename().string());
  std::optional<Hdf5Reader> session;
  if (isHdf5(source))
    session.emplace(source);
  for (const char *name : {"session_start_time", "timestamps_reference_time"}) {
    const auto own = session && isNwb(*session) && session->hasArray(name)
                         ? session->readTexts(name)
                         : std::nullopt;
    writer.writeText(name, own && own->size() == 1 ? own->front() : "1970-01-01T00:00:00+00:00");
  }
}

void NwbOutput::setType(const std::string &object, const std::string &type,
                        const std::string &description) {
  const bool isCommon =
      type == "DynamicTable" || type == "VectorData" || type == "ElementIdentifiers";
  writer.setAttribute(object, "neurodata_type", type);
  writer.setAttribute(object, "namespace", std::string(isCommon ? "hdmf-common" : "core"));
  if (!description.empty())
    writer.setAttribute(object, "description", description);
}

void NwbOutput::addTable(const std::string &path, const std::string &type, int64_t rows,
                         const std::vector<std::string> &ids,
                         const std::map<std::string, Array> &columns) {
  Array numbers = Array::filled({rows}, 0);
  std::iota(numbers.values.begin(), numbers.values.end(), 0);
  writer.write(path + "/id", numbers, Hdf5Writer::Type::Int64);
  setType(path + "/id", "ElementIdentifiers", "");
  writer.writeTexts(path + "/source_id", ids.empty() ? numberedIds(rows) : ids);
  setType(path + "/source_id", "VectorData", "What the recording calls it.");
  std::vector<std::string> names{"source_id"};
  for (const auto &[name, array] : columns) {
    const std::string column = fmt::format("{}/{}", path, names.emplace_back(name));
    writer.write(column, array);
    setType(column, "VectorData", name);
  }
  setType(path, type, "Those of the estimates, in their order.");
  writer.setAttribute(path, "colnames", names);
}

void NwbOutput::addRows(const std::string &name, int64_t count, const std::vector<std::string> &ids,
                        const std::map<std::string, Array> &columns) {
  addTable(fmt::format("{}/{}", modulePath, name), "DynamicTable", count, ids, columns);
}

std::string NwbOutput::dataOf(std::string name) {
  std::ranges::replace(name, '/', '_');
  return fmt::format("{}/{}/data", modulePath, name);
}

void NwbOutput::addSeries(const std::string &name, Shape entry, Hdf5Writer::Type type) {
  const std::string data = dataOf(name), series = data.substr(0, data.rfind('/')),
                    stamps = series + "/timestamps";
  entry.insert(entry.begin(), std::ssize(timestamps));
  writer.create(data, entry, type);
  writer.setAttribute(data, "unit", std::string("n.a."));
  setType(series, "TimeSeries", fmt::format("The array /{} of cassmc's predictions.", name));
  if (!firstStamps.empty())
    return writer.link(stamps, "/" + firstStamps);
  writer.write(firstStamps = stamps, {{std::ssize(timestamps)}, timestamps});
  writer.setAttribute(stamps, "unit", std::string("seconds"));
  writer.setAttribute(stamps, "interval", int64_t{1});
}

} // namespace cassmc::runtime
