#pragma once

#include "runtime/fitting/predict/Elsewhere.h"
#include "runtime/formats/hdf5/Hdf5Writer.h"

namespace cassmc::runtime {

/// Arrays over the trials and bins of a recording, written a piece at a time so that they need not
/// fit in memory. With a forecast, each has a twin in /forecast for the bins after a trial's last.
class PredictionFile {
public:
  PredictionFile(const std::string &path, const Program &program, const Recording &recording,
                 int64_t forecastBins, Elsewhere elsewhere = {});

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

  Hdf5Writer &contents() { return writer; }

private:
  Hdf5Writer writer;
  std::optional<Elsewhere::Times> times;
  int64_t bins, forecastBins;
  int64_t channels, wantedChannels; ///< The latter are the last.
  std::vector<int64_t> lengths;     ///< Of each trial in the file, without its padding.
};

/// Gives an output what the recording has of `bin_width`, /times and ids.
void writeAxes(Hdf5Writer &writer, const Recording &recording);

} // namespace cassmc::runtime
