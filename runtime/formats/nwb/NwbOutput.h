// Estimates as an NWB file, in the processing module "cassmc".
#pragma once

#include "runtime/formats/hdf5/Hdf5Writer.h"

#include <map>

namespace cassmc::runtime {

/// Its series have the bins of all trials one after another, in the order of their times.
class NwbOutput {
public:
  struct Trial {
    std::string id;
    std::vector<double> times; ///< Of its bins.
  };

  /// If the trials overlap, they are put end to end. `source` is the recording's file, whose start
  /// is copied if it is NWB.
  NwbOutput(Hdf5Writer &writer, std::vector<Trial> trials, double binWidth,
            const std::string &source);

  /// Makes a TimeSeries, whose data are [rows, `entry`...].
  void addSeries(const std::string &name, Shape entry, Hdf5Writer::Type type);
  static std::string dataOf(std::string name);
  int64_t firstRowOf(int64_t trial) const { return firstRows[trial]; }

  /// A table with a row for each channel or trial.
  void addRows(const std::string &name, int64_t count, const std::vector<std::string> &ids,
               const std::map<std::string, Array> &columns);

private:
  void addSession(const std::string &source);
  void setType(const std::string &object, const std::string &type, const std::string &description);
  void addTable(const std::string &path, const std::string &type, int64_t rows,
                const std::vector<std::string> &ids, const std::map<std::string, Array> &columns);

  Hdf5Writer &writer;
  std::vector<int64_t> firstRows;
  std::vector<double> timestamps;
  std::string firstStamps; ///< The others link to them.
};

} // namespace cassmc::runtime
