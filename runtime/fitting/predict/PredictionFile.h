#pragma once

#include "runtime/fitting/predict/Elsewhere.h"
#include "runtime/formats/hdf5/Hdf5Writer.h"
#include "runtime/formats/nwb/NwbOutput.h"
#include <algorithm>

namespace cassmc::runtime {

/// What the flags say of the file.
struct OutputForm {
  std::vector<std::string> arrays = {}; ///< Empty for all but the components.
  bool float32 = false;
  std::string source = {}; ///< The recording's file.

  bool names(const std::string &array) const { return std::ranges::count(arrays, array) > 0; }

  /// A group's name stands for all that it holds.
  bool wants(const std::string &array) const {
    return arrays.empty() || names(array.substr(0, array.find('/')));
  }
};

bool isNwbName(const std::string &path);

/// Arrays over the trials and bins of a recording, written a piece at a time so that they need not
/// fit in memory. With a forecast, each has a twin in /forecast for the bins after a trial's last.
class PredictionFile {
public:
  PredictionFile(const std::string &path, const Program &program, const Recording &recording,
                 int64_t forecastBins, Elsewhere elsewhere = {}, OutputForm form = {});

  /// Makes an array [trials, bins, `entry`...], or one of those for each of `samples`. Padding is
  /// NaN.
  void create(const std::string &name, const Shape &entry, std::optional<int64_t> samples = {});
  /// The bins of `piece` that lie past its trial's own are the forecast's.
  void write(const std::string &name, const Segment &piece, std::span<const double> values,
             std::optional<int64_t> sample = {});

  /// These are for rows with a value for each channel, of which the wanted ones are kept.
  void createOfChannels(const std::string &name, std::optional<int64_t> samples = {});
  void writeOfChannels(const std::string &name, const Segment &piece,
                       std::span<const double> values, std::optional<int64_t> sample = {});
  /// For an array that has a row for each channel.
  void writeChannelRows(const std::string &name, Array rows);
  /// The same for each trial.
  void writeTrialRows(const std::string &name, const Array &rows);

  Hdf5Writer &contents() { return writer; }
  void commit();

private:
  void writeBins(const std::string &name, int64_t trial, int64_t bin, std::optional<int64_t> sample,
                 std::span<const double> values);
  std::vector<NwbOutput::Trial> timedTrials(const Recording &recording) const;
  Hdf5Writer::Type type() const {
    return form.float32 ? Hdf5Writer::Type::Float32 : Hdf5Writer::Type::Float64;
  }

  Hdf5Writer writer;
  OutputForm form;
  std::optional<NwbOutput> nwb;
  std::vector<std::string> channelIds, trialIds;
  std::map<std::string, Array> channelRows,
      trialRows; ///< Until `commit`, as NWB keeps them in tables.
  std::optional<Elsewhere::Times> times;
  int64_t bins, forecastBins;
  int64_t channels, wantedChannels; ///< The latter are the last.
  std::vector<int64_t> lengths;     ///< Of each trial in the file, without its padding.
};

/// Gives an output what the recording has of `bin_width`, /times and ids.
void writeAxes(Hdf5Writer &writer, const Recording &recording);

} // namespace cassmc::runtime
