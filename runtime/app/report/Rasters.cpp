// Many channels at once: the data of a trial beside its estimate.

#include "runtime/app/report/Drawn.h"
#include "runtime/app/report/Sections.h"
#include "runtime/base/Text.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

struct RasterRow {
  int64_t channel;
  double blank, full; ///< The values that have no shade, and all of it.
};

/// In the order of their weights on the first latent, so that like channels are neighbours.
std::vector<RasterRow> chooseRows(const Drawn &drawn) {
  constexpr int64_t mostRows = 80;
  const Assessment &assessed = drawn.assessed;
  const std::vector<Moments> &moments = assessed.moments;
  std::vector<int64_t> channels = allChannels(assessed.raw);
  auto isIdle = [&](int64_t channel) { return moments[channel].variance == 0; };
  if (!std::ranges::all_of(channels, isIdle))
    std::erase_if(channels, isIdle);
  const Array &axes = drawn.latents.axes;
  std::ranges::sort(channels, {}, [&](int64_t channel) {
    return std::pair(axes.values.empty() ? 0 : axes.values[channel * axes.shape[1]], channel);
  });

  std::vector<RasterRow> rows;
  for (int64_t rank : evenlySpread(std::ssize(channels), mostRows)) {
    const int64_t channel = channels[rank];
    Bounds rates;
    for (const DrawnTrial &shown : drawn.trials)
      for (int64_t bin = 0; bin < shown.bins; ++bin)
        rates.include(assessed.estimates.rate[drawn.indexOf(shown.trial, bin, channel)]);
    // An estimate that hardly varies must look flat.
    const auto &[count, mean, variance] = moments[channel];
    if (assessed.model.likelihood.modelsCounts())
      rows.push_back({channel, 0, std::max(rates.high, 3 * mean)});
    else
      rows.push_back(
          {channel, rates.low, std::max(rates.high, rates.low + 3 * std::sqrt(variance))});
  }
  return rows;
}

Html rasterOf(const Drawn &drawn, std::span<const RasterRow> rows, const DrawnTrial &shown,
              bool isData) {
  constexpr int64_t mostColumns = 170;
  const Assessment &assessed = drawn.assessed;
  const std::vector<double> &values = isData ? assessed.raw.values : assessed.estimates.rate;
  const int64_t width = (shown.bins + mostColumns - 1) / mostColumns;
  const DrawnGroup alone{{}, {{shown.trial, 0, shown.bins}}, shown.times};
  std::vector<double> shades;
  for (const RasterRow &row : rows)
    for (double value :
         alone.average([&](int64_t trial,
                           int64_t bin) { return values[drawn.indexOf(trial, bin, row.channel)]; },
                       width))
      shades.push_back((value - row.blank) / (row.full - row.blank));

  // Uneven steps are drawn as even ones, so that axis counts bins.
  const bool isEven = assessed.raw.times.empty();
  const int64_t columns = std::ssize(shades) / std::ssize(rows);
  const double end = static_cast<double>(columns * width) * (isEven ? assessed.raw.binWidth : 1);
  Plot plot(1.5 * panelWidth, 1.7 * panelHeight, {{0, end}, isEven ? timeLabel : "bin", !isEven},
            {{0, static_cast<double>(rows.size())}, "channels", true});
  plot.cells(shades, columns, {isData ? "ink" : "first"});
  const char *what = isData ? "data" : "estimate";
  return Html::of(R"(<figure><figcaption class="above">{}: {}</figcaption>{}</figure>)", shown.name,
                  what, plot.svg(fmt::format("The {} of many channels against time", what)));
}

} // namespace

Html rasterSection(const Drawn &drawn) {
  const std::vector<RasterRow> rows = chooseRows(drawn);
  Html panels;
  for (const DrawnTrial &shown : drawn.trials)
    for (bool isData : {true, false})
      panels += rasterOf(drawn, rows, shown, isData);
  return Html::of(
      R"(<p class="aside">{} of {}, ordered by their weights on the first latent. Each row )"
      R"(has a scale of its own, which is the same on both sides.</p><div class="row">{}</div>)",
      rows.size(), counted(drawn.assessed.raw.channels, "channel"), panels);
}

} // namespace cassmc::runtime
