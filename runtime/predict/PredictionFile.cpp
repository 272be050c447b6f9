#include "runtime/predict/PredictionFile.h"

#include "runtime/data/Ids.h"
#include "runtime/model/FitFile.h"

#include <cmath>

namespace cassmc::runtime {

PredictionFile::PredictionFile(const std::string &path, const Program &program,
                               const Recording &recording, int64_t forecastBins)
    : writer(path), bins(recording.bins), forecastBins(forecastBins), lengths(recording.trials) {
  for (const Segment &trial : wholeTrials(recording))
    lengths[trial.trial] = trial.bins;
  stampOutput(writer, program);
  writeAxes(writer, recording);
}

void PredictionFile::create(const std::string &name, const Shape &entry,
                            std::optional<int64_t> samples) {
  auto shapeWith = [&](int64_t length) {
    Shape shape{std::ssize(lengths), length};
    shape.insert(shape.end(), entry.begin(), entry.end());
    if (samples)
      shape.insert(shape.begin(), *samples);
    return shape;
  };
  writer.create(name, shapeWith(bins));
  if (forecastBins > 0)
    writer.create("forecast/" + name, shapeWith(forecastBins));

  // Nothing else will be written for a trial that is padding throughout.
  for (int64_t trial = 0; trial < std::ssize(lengths); ++trial)
    for (int64_t sample = 0; lengths[trial] == 0 && sample < samples.value_or(1); ++sample)
      writeSlices(name, trial, samples ? std::optional(sample) : std::nullopt, {}, {},
                  elementCount(entry));
}

void PredictionFile::write(const std::string &name, int64_t trial, std::span<const double> values,
                           std::optional<int64_t> sample) {
  const int64_t width = std::ssize(values) / (lengths[trial] + forecastBins);
  writeSlices(name, trial, sample, values.first(lengths[trial] * width),
              values.last(forecastBins * width), width);
}

void PredictionFile::writeSlices(const std::string &name, int64_t trial,
                                 std::optional<int64_t> sample, std::span<const double> recorded,
                                 std::span<const double> forecast, int64_t width) {
  const Shape indices = sample ? Shape{*sample, trial} : Shape{trial};
  auto writePadded = [&](const std::string &array, std::span<const double> values, int64_t length) {
    if (std::ssize(values) < length * width) {
      padded.assign(values.begin(), values.end());
      padded.resize(length * width, NAN);
      values = padded;
    }
    writer.writeSlice(array, indices, values);
  };
  writePadded(name, recorded, bins);
  if (forecastBins > 0)
    writePadded("forecast/" + name, forecast, forecastBins);
}

void writeAxes(Hdf5Writer &writer, const Recording &recording) {
  if (recording.times.empty())
    writer.setAttribute("/", "bin_width", recording.binWidth);
  if (!recording.knownTimes().empty())
    writer.write("times", {{recording.trials, recording.bins}, recording.knownTimes()});
  writeIds(writer, recording);
}

} // namespace cassmc::runtime
