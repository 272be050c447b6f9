#include "runtime/fitting/predict/PredictionFile.h"

#include "runtime/recording/Ids.h"
#include "runtime/recording/fit/FitFile.h"

#include "runtime/base/Text.h"
#include <algorithm>
#include <cmath>

namespace cassmc::runtime {

bool isNwbName(const std::string &path) { return lowerCase(path).ends_with(".nwb"); }

PredictionFile::PredictionFile(const std::string &path, const Program &program,
                               const Recording &recording, int64_t forecastBins,
                               Elsewhere elsewhere, OutputForm outputForm)
    : writer(path), form(std::move(outputForm)), times(std::move(elsewhere.times)),
      bins(times ? times->asked.shape[1] : recording.bins), forecastBins(forecastBins),
      channels(recording.channels),
      wantedChannels(elsewhere.positions ? elsewhere.positions->shape[0] : channels),
      lengths(recording.trials) {
  for (const Segment &trial : wholeTrials(recording))
    lengths[trial.trial] = times ? std::ssize(times->bins[trial.trial]) : trial.bins;
  stampOutput(writer, program);
  if (isNwbName(path)) {
    nwb.emplace(writer, timedTrials(recording), recording.binWidth, form.source);
    trialIds = recording.trialIds;
    channelIds = elsewhere.positions ? std::vector<std::string>() : recording.channelIds;
  } else if (times) {
    writer.write("times", times->asked);
    writeIds(writer, recording);
  } else {
    writeAxes(writer, recording);
  }
  if (elsewhere.positions)
    channelRows["positions"] = std::move(*elsewhere.positions);
}

std::vector<NwbOutput::Trial> PredictionFile::timedTrials(const Recording &recording) const {
  const std::vector<double> &known = times ? times->asked.values : recording.knownTimes();
  std::vector<NwbOutput::Trial> trials;
  for (int64_t trial = 0; trial < recording.trials; ++trial) {
    trials.push_back(
        {recording.trialIds.empty() ? std::to_string(trial) : recording.trialIds[trial], {}});
    for (int64_t bin = 0; bin < lengths[trial]; ++bin)
      trials.back().times.push_back(known.empty() ? static_cast<double>(bin) * recording.binWidth
                                                  : known[trial * bins + bin]);
  }
  return trials;
}

void PredictionFile::commit() {
  if (nwb) {
    nwb->addRows("channels", wantedChannels, channelIds, channelRows);
    if (!trialRows.empty())
      nwb->addRows("trials", std::ssize(lengths), trialIds, trialRows);
  } else {
    channelRows.merge(trialRows);
    for (const auto &[name, rows] : channelRows)
      writer.write(name, rows, name == "positions" ? Hdf5Writer::Type::Float64 : type());
  }
  writer.commit();
}

void PredictionFile::writeBins(const std::string &name, int64_t trial, int64_t bin,
                               std::optional<int64_t> sample, std::span<const double> values) {
  if (nwb)
    writer.writeRows(NwbOutput::dataOf(name), {nwb->firstRowOf(trial) + bin}, values);
  else
    writer.writeRows(name, sample ? Shape{*sample, trial, bin} : Shape{trial, bin}, values);
}

void PredictionFile::create(const std::string &name, const Shape &entry,
                            std::optional<int64_t> samples) {
  if (!form.wants(name))
    return;
  if (nwb)
    return nwb->addSeries(name, entry, type());
  auto shapeWith = [&](int64_t length) {
    Shape shape{std::ssize(lengths), length};
    shape.insert(shape.end(), entry.begin(), entry.end());
    if (samples)
      shape.insert(shape.begin(), *samples);
    return shape;
  };
  writer.create(name, shapeWith(bins), type());
  if (forecastBins > 0)
    writer.create("forecast/" + name, shapeWith(forecastBins), type());

  constexpr int64_t entriesAtOnce = 1 << 20;
  const int64_t width = elementCount(entry);
  auto pad = [&](const std::string &array, const Segment &padding) {
    for (const Segment &piece : cutIntoPieces({&padding, 1}, entriesAtOnce / width + 1))
      for (int64_t sample = 0; sample < samples.value_or(1); ++sample)
        writeBins(array, piece.trial, piece.first, samples ? std::optional(sample) : std::nullopt,
                  std::vector<double>(piece.bins * width, NAN));
  };
  for (int64_t trial = 0; trial < std::ssize(lengths); ++trial) {
    pad(name, {trial, lengths[trial], bins - lengths[trial]});
    if (lengths[trial] == 0)
      pad("forecast/" + name, {trial, 0, forecastBins});
  }
}

void PredictionFile::write(const std::string &name, const Segment &piece,
                           std::span<const double> values, std::optional<int64_t> sample) {
  if (!form.wants(name))
    return;
  const int64_t length = lengths[piece.trial], width = std::ssize(values) / piece.bins;
  if (times) {
    const std::vector<int64_t> &wanted = times->bins[piece.trial];
    const auto first = std::ranges::lower_bound(wanted, piece.first);
    std::vector<double> rows;
    for (auto bin = first; bin != wanted.end() && *bin < piece.end(); ++bin)
      std::ranges::copy(values.subspan((*bin - piece.first) * width, width),
                        std::back_inserter(rows));
    return writeBins(name, piece.trial, first - wanted.begin(), sample, rows);
  }
  const int64_t recorded = std::clamp<int64_t>(length - piece.first, 0, piece.bins);
  writeBins(name, piece.trial, piece.first, sample, values.first(recorded * width));
  writeBins("forecast/" + name, piece.trial, piece.first + recorded - length, sample,
            values.subspan(recorded * width));
}

void PredictionFile::createOfChannels(const std::string &name, std::optional<int64_t> samples) {
  create(name, {wantedChannels}, samples);
}

void PredictionFile::writeOfChannels(const std::string &name, const Segment &piece,
                                     std::span<const double> values,
                                     std::optional<int64_t> sample) {
  if (wantedChannels == channels)
    return write(name, piece, values, sample);
  std::vector<double> wanted;
  for (int64_t bin = 1; bin <= piece.bins; ++bin)
    std::ranges::copy(values.first(bin * channels).last(wantedChannels),
                      std::back_inserter(wanted));
  write(name, piece, wanted, sample);
}

void PredictionFile::writeChannelRows(const std::string &name, Array rows) {
  rows.shape[0] = wantedChannels;
  rows.values.erase(rows.values.begin(), rows.values.end() - elementCount(rows.shape));
  channelRows[name] = std::move(rows);
}

void PredictionFile::writeTrialRows(const std::string &name, const Array &rows) {
  if (form.wants(name))
    trialRows[name] = rows;
}

void writeAxes(Hdf5Writer &writer, const Recording &recording) {
  if (recording.times.empty())
    writer.setAttribute("/", "bin_width", recording.binWidth);
  if (!recording.knownTimes().empty())
    writer.write("times", {{recording.trials, recording.bins}, recording.knownTimes()});
  writeIds(writer, recording);
}

} // namespace cassmc::runtime
