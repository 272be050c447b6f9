// Single channels: in some trials, on average, and by how well they are predicted.

#include "runtime/app/report/Drawn.h"
#include "runtime/app/report/Sections.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

Html channelRow(const Drawn &drawn, int64_t channel) {
  const Assessment &assessed = drawn.assessed;
  const std::vector<DrawnTrial> &trials = drawn.trials;
  struct Trace {
    std::vector<double> data, rate, lower, upper;
  };
  const Estimates &estimates = assessed.estimates;
  const Recording &raw = assessed.raw;
  std::vector<Trace> traces;
  Bounds range;
  for (const DrawnTrial &trial : trials) {
    Trace &trace = traces.emplace_back();
    for (int64_t bin = 0; bin < trial.bins; ++bin) {
      const int64_t index = drawn.indexOf(trial.trial, bin, channel);
      const Rate rate = assessed.model.likelihood.rate(
          estimates.mean[index], estimates.variance[index], estimates.parameterVariance[index]);
      trace.data.push_back(raw.values[index]);
      trace.rate.push_back(rate.estimate);
      trace.lower.push_back(rate.lower);
      trace.upper.push_back(rate.upper);
    }
    range.include(trace.data).include(trace.lower).include(trace.upper);
  }

  Html panels;
  for (size_t index = 0; index < trials.size(); ++index) {
    const std::vector<double> &times = trials[index].times;
    const Trace &trace = traces[index];
    Plot plot(widthAmong(trials.size()), panelHeight, {Bounds().include(times), timeLabel},
              {range, drawn.valueLabel()});
    plot.band(times, trace.lower, trace.upper, {"band"});
    plot.dots(times, trace.data, {"data"});
    plot.line(times, trace.rate, {"first"});
    panels += Html::of(R"(<figure><figcaption class="above">{}</figcaption>{}</figure>)",
                       trials[index].name, plot.svg("The data and the estimate against time"));
  }
  std::string remark;
  if (const double share = assessed.scores ? assessed.scores->explained[channel] : NAN; share < 0)
    remark = "The other channels predict it no better than its mean does.";
  else if (!std::isnan(share))
    remark = "The other channels predict " + percent(share) + " of its variance.";
  if (std::ranges::binary_search(assessed.request.inputs.heldOut, channel))
    remark += " It is held out here.";
  return Html::of(R"(<h3>{} <small>{}</small></h3><div class="{}">{}</div>)",
                  drawn.nameOfChannel(channel), remark, rowFor(trials.size()), panels);
}

Html averagePanel(const Drawn &drawn, int64_t channel) {
  // Few trials give a ragged average, so the data's is also over some bins.
  constexpr int64_t mostDots = 20, mostPoints = 125;
  struct Curves {
    Dots data, estimate;
  };
  std::vector<Curves> all;
  Bounds times, range;
  for (const DrawnGroup &group : drawn.groups) {
    auto averageOf = [&](std::span<const double> values, int64_t most) {
      const int64_t width = (std::ssize(group.times) + most - 1) / most;
      Dots dots{
          group.average([&](int64_t, int64_t bin) { return group.times[bin]; }, width),
          group.average([&](int64_t trial,
                            int64_t bin) { return values[drawn.indexOf(trial, bin, channel)]; },
                        width)};
      times.include(dots.x);
      range.include(dots.y);
      return dots;
    };
    all.push_back({averageOf(drawn.assessed.raw.values, mostDots),
                   averageOf(drawn.assessed.estimates.rate, mostPoints)});
  }
  Plot plot(panelWidth, 1.25 * panelHeight, {times, timeLabel}, {range, drawn.valueLabel()});
  for (int64_t index = 0; const auto &[data, estimate] : all) {
    const std::string colour = colourNumber(index++);
    plot.dots(data.x, data.y, {"data", colour});
    plot.line(estimate.x, estimate.y, {"trial", colour});
  }
  return Html::of(R"(<figure><figcaption class="above">{}</figcaption>{}</figure>)",
                  drawn.nameOfChannel(channel),
                  plot.svg("Averages of the data and the estimate against time"));
}

} // namespace

Html traceSection(const Drawn &drawn) {
  Html section = Html::of(
      R"(<p>{}{}{}</p><p class="aside">{}<code>--show-channels</code> and <code>--show-trials</code> choose others.</p>)",
      legend("data", "data"), legend("first", "estimate"),
      legend("band", "95% interval of the noise-free signal"),
      drawn.assessed.request.shownChannels.empty() && !drawn.ranked.empty()
          ? "These channels range evenly from the best predicted to the worst. "
          : "");
  for (int64_t channel : drawn.channels)
    section += channelRow(drawn, channel);
  return section;
}

Html averageSection(const Drawn &drawn) {
  if (drawn.groups.empty())
    return Html::of("<p>Averages take two trials or more.</p>");
  Html panels;
  for (int64_t channel : drawn.channels)
    panels += averagePanel(drawn, channel);
  return Html::of(
      R"(<p>{}</p><p class="aside">Dots are the data, and lines the estimates. {}</p><div class="row small">{}</div>)",
      colourKeys(drawn.groups),
      drawn.assessed.conditions.empty()
          ? Html::of("<code>--conditions</code> gives each condition its own.")
          : Html::of("The commonest conditions are shown."),
      panels);
}

Html extremesSection(const Drawn &drawn) {
  constexpr size_t mostListed = 5;
  const Assessment &assessed = drawn.assessed;
  if (!assessed.scores || drawn.ranked.empty())
    return Html::of("<p>No channel could be predicted from the others.</p>");
  const std::vector<double> &explained = assessed.scores->explained;
  const std::vector<Moments> &moments = assessed.moments;
  auto table = [&](std::string_view title, auto channel, size_t count) {
    Html rows;
    for (; count > 0; --count, ++channel)
      rows += Html::of("<tr><th>{}</th><td>{}</td><td>{}</td></tr>", drawn.nameOfChannel(*channel),
                       percent(explained[*channel]), roughly(moments[*channel].mean));
    return rows.empty()
               ? rows
               : Html::of("<table><thead><tr><th>{}</th><th>Variance predicted</th><th>Mean "
                          "{}</th></tr></thead><tbody>{}</tbody></table>",
                          title, drawn.valueLabel(), rows);
  };
  const size_t count = drawn.ranked.size();
  return Html::of(
      R"(<p class="aside">By how much of a channel's variance the others predict.</p><div class="row">{}{}</div>)",
      table("Best", drawn.ranked.begin(), std::min(mostListed, (count + 1) / 2)),
      table("Worst", drawn.ranked.rbegin(), std::min(mostListed, count / 2)));
}

} // namespace cassmc::runtime
