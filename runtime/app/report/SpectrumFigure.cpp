// The data's spectrum beside the model's. That is measured in the same way, on trials drawn from
// the fit with the data's gaps, so that both have the same blur and leakage.

#include "runtime/app/report/Plot.h"
#include "runtime/app/report/Sections.h"
#include "runtime/engine/calls/Messages.h"
#include "runtime/fitting/predict/Simulator.h"
#include "runtime/fitting/start/Rhythm.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

/// Enough that their spectrum is far smoother than the data's.
Recording drawnLike(const Assessment &assessed, const Segment &trial) {
  constexpr int64_t mostEntries = 4'000'000, mostTrials = 200;
  const FittedModel &model = assessed.model;
  std::vector<Random> streams;
  for (int64_t draw = 0;
       draw < std::clamp<int64_t>(mostEntries / (trial.bins * model.channels), 1, mostTrials);
       ++draw)
    streams.emplace_back(0, Random::Stream::Report, draw + 1);
  // Each draw has the inputs of one of the trials, and a condition of its own.
  std::vector<Segment> alike;
  alike.reserve(streams.size());
  for (size_t draw = 0; draw < streams.size(); ++draw)
    alike.push_back({assessed.segments[draw % assessed.segments.size()].trial, 0, trial.bins});
  Design design = assessed.seen.design.of(alike);
  if (model.program.settings().hasConditions)
    design.assignment = allNew(model.parameters.layout(), std::ssize(alike));
  DrawnTrials drawn =
      drawTrials(model, std::vector(trial.bins, assessed.seen.binWidth), design, streams);
  for (int64_t at = 0; model.program.settings().logRates && at < std::ssize(drawn.data); ++at)
    drawn.data[at] = model.likelihood.observe(at % model.channels, drawn.signal[at], drawn.data[at],
                                              streams.front());
  return recordedLike(assessed.seen, trial, std::move(design), std::move(drawn.data));
}

std::vector<double> decadesOf(std::vector<double> values, double factor) {
  for (double &value : values)
    value = std::log10(value * factor);
  return values;
}

} // namespace

Html spectrumSection(const Assessment &assessed) {
  constexpr int64_t fewestBins = 8;
  const Recording &seen = assessed.seen;
  const Segment longest = std::ranges::max(assessed.segments, {}, &Segment::bins);
  if (!seen.times.empty() || longest.bins < fewestBins)
    return Html::of("<p>This takes {} evenly spaced bins or more.</p>", fewestBins);
  std::vector<ChannelScale> scales = measureChannels(seen, assessed.segments, /*zeroMean=*/false);
  const PowerSpectrum ofData = measureSpectrum(seen, assessed.segments, scales);
  const Recording drawn = drawnLike(assessed, longest);
  const std::vector<Segment> trials = wholeTrials(drawn);
  // A diffuse start leaves the level to the data.
  for (size_t at = 0; const Moments &channel : channelMoments(drawn, trials))
    scales[at++].mean = channel.mean;
  const PowerSpectrum ofModel = measureSpectrum(drawn, trials, scales);

  const std::vector<double> periods = decadesOf(ofData.periods, seen.binWidth),
                            data = decadesOf(ofData.powers, 1),
                            model = decadesOf(ofModel.powers, 1);
  const Bounds across = Bounds().include(periods), up = Bounds().include(data).include(model);
  Plot plot(720, 320, {across, "log₁₀ of the period"}, {up, "log₁₀ of the power"});
  for (const Slot &slot : assessed.model.parameters.layout().slots)
    for (int64_t at = 0; slot.start == CASSMC_START_PERIOD && at < slot.size(); ++at)
      if (const double period = assessed.model.values.at(slot.name).values[at],
          place = std::log10(period);
          across.low <= place && place <= across.high)
        plot.line(std::array{place, place}, std::array{up.low, up.high},
                  {"guide", {}, fmt::format("{}: {}", slot.owner, roughly(period))});
  plot.line(periods, data, {"first"});
  plot.line(periods, model, {"second"});
  Html keys = legend("first", "data");
  keys += legend("second", "trials drawn from the model");
  keys += legend("guide", "a fitted period");
  return Html::of("<p>The mean over the channels, each relative to its variance. A peak that only "
                  "the data have needs a rhythm of its own.</p>{}",
                  figure(plot.svg("The spectra of the data and of the model"), keys));
}

} // namespace cassmc::runtime
