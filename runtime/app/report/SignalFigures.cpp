// The estimates over time: of single channels, and of the population.

#include "runtime/app/report/Plot.h"
#include "runtime/app/report/Sections.h"
#include "runtime/base/Text.h"
#include "runtime/fitting/predict/Latents.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

constexpr int64_t mostBinsInAPanel = 500;
constexpr double panelWidth = 350, panelHeight = 170;
constexpr const char *timeLabel = "time in the trial";

/// A lone trial is often a long one, so its plots against time take the whole width.
double widthAmong(size_t trials) { return trials == 1 ? 3 * panelWidth : panelWidth; }
const char *rowFor(size_t trials) { return trials == 1 ? "" : "row small"; }

/// "Channel 3", with its id if that is another.
Html nameOf(std::string_view noun, int64_t number, std::string_view id) {
  constexpr size_t longestId = 60;
  return id.empty() || id == std::to_string(number)
             ? Html::of("{} {}", noun, number)
             : Html::of("{} {} (<bdi>{}</bdi>)", noun, number, shortened(id, longestId));
}

std::string_view idAt(const std::vector<std::string> &ids, int64_t index) {
  return ids.empty() ? std::string_view() : ids[index];
}

/// What is drawn of one trial of the excerpt.
struct DrawnTrial {
  DrawnTrial(const Assessment &assessed, const Segment &segment)
      : trial(segment.trial), bins(std::min(segment.bins, mostBinsInAPanel)),
        name(nameOf("Trial", assessed.excerpt.trials[trial], idAt(assessed.raw.trialIds, trial))) {
    for (int64_t bin = 0; bin < bins; ++bin)
      times.push_back(assessed.raw.elapsed(trial, 0, bin));
    if (bins < segment.bins)
      name += Html::of(", its first {} bins", bins);
  }

  int64_t trial, bins;
  Html name;
  std::vector<double> times;
};

std::vector<DrawnTrial> shownTrialsOf(const Assessment &assessed) {
  std::vector<DrawnTrial> trials;
  for (const Segment &segment : assessed.segments)
    if (std::ranges::count(assessed.shownTrials, assessed.excerpt.trials[segment.trial]) > 0)
      trials.emplace_back(assessed, segment);
  return trials;
}

/// From the best predicted to the worst, so that the choice flatters nothing.
std::vector<int64_t> channelsToShow(const Assessment &assessed) {
  constexpr int64_t byDefault = 5;
  if (!assessed.request.shownChannels.empty())
    return assessed.request.shownChannels;
  std::vector<int64_t> ranked = assessed.request.heldOut, shown;
  if (ranked.empty())
    ranked = allChannels(assessed.raw);
  if (const auto &scores = assessed.scores) {
    auto isUnranked = [&](int64_t channel) { return std::isnan(scores->explained[channel]); };
    if (!std::ranges::all_of(ranked, isUnranked)) {
      std::erase_if(ranked, isUnranked);
      std::ranges::sort(ranked, {}, [&](int64_t channel) {
        return std::pair(-scores->explained[channel], channel);
      });
    }
  }
  for (int64_t rank : evenlySpread(std::ssize(ranked), byDefault))
    shown.push_back(ranked[rank]);
  return shown;
}

Html channelRow(const Assessment &assessed, int64_t channel, std::span<const DrawnTrial> trials) {
  struct Trace {
    std::vector<double> data, rate, lower, upper;
  };
  const Estimates &estimates = assessed.estimates;
  const Recording &raw = assessed.raw;
  std::vector<Trace> traces;
  Bounds range;
  for (const DrawnTrial &drawn : trials) {
    Trace &trace = traces.emplace_back();
    for (int64_t bin = 0; bin < drawn.bins; ++bin) {
      const int64_t index = (drawn.trial * raw.bins + bin) * raw.channels + channel;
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
              {range, assessed.model.likelihood.modelsCounts() ? "count in a bin" : "value"});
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
  if (std::ranges::binary_search(assessed.request.heldOut, channel))
    remark += " It is held out here.";
  return Html::of(R"(<h3>{} <small>{}</small></h3><div class="{}">{}</div>)",
                  nameOf("Channel", channel, idAt(raw.channelIds, channel)), remark,
                  rowFor(trials.size()), panels);
}

/// The first few of `predict`'s /latents.
struct LeadingLatents {
  explicit LeadingLatents(const Assessment &assessed) : paths(assessed.raw.trials) {
    constexpr int64_t wanted = 3;
    Latents latents(assessed.model, assessed.raw, assessed.segments, 0);
    for (const Segment &segment : assessed.segments)
      latents.add(assessed.estimates.of(assessed.raw, segment));
    latents.chooseAxes();
    const int64_t width = latents.count();
    ranges.resize(std::min(width, wanted));
    std::vector<double> sums(width), squares(width);
    double bins = 0;
    latents.forEachPiece([&](const Segment &piece, std::span<const double> coordinates) {
      paths[piece.trial].resize(ranges.size());
      for (int64_t bin = 0; bin < piece.bins; ++bin, ++bins)
        for (int64_t axis = 0; axis < width; ++axis) {
          const double value = coordinates[bin * width + axis];
          sums[axis] += value;
          squares[axis] += value * value;
          if (axis < std::ssize(ranges) && bin < mostBinsInAPanel)
            ranges[axis].include(paths[piece.trial][axis].emplace_back(value));
        }
    });
    for (int64_t axis = 0; axis < width; ++axis)
      variances.push_back(std::max(squares[axis] - sums[axis] * sums[axis] / bins, 0.0));
  }

  std::string label(size_t axis) const {
    const double total = std::accumulate(variances.begin(), variances.end(), 0.0);
    return fmt::format("latent {} ({})", axis + 1,
                       percent(total > 0 ? variances[axis] / total : 0));
  }

  std::vector<std::vector<std::vector<double>>> paths; ///< [trial][axis][bin]
  std::vector<Bounds> ranges;
  std::vector<double> variances;
};

} // namespace

Html traceSection(const Assessment &assessed) {
  const std::vector<DrawnTrial> trials = shownTrialsOf(assessed);
  Html section = Html::of(
      R"(<p>{}{}{}</p><p class="aside">{}<code>--show-channels</code> and <code>--show-trials</code> choose others.</p>)",
      legend("data", "data"), legend("first", "estimate"),
      legend("band", "95% interval of the noise-free signal"),
      assessed.request.shownChannels.empty() && assessed.scores
          ? "These channels range evenly from the best predicted to the worst. "
          : "");
  for (int64_t channel : channelsToShow(assessed))
    section += channelRow(assessed, channel, trials);
  return section;
}

Html latentSection(const Assessment &assessed) {
  constexpr int64_t mostOthers = 20;
  const LeadingLatents latents(assessed);
  const std::vector<DrawnTrial> shown = shownTrialsOf(assessed);
  std::vector<DrawnTrial> others;
  for (int64_t index : evenlySpread(std::ssize(assessed.segments), mostOthers))
    others.emplace_back(assessed, assessed.segments[index]);
  Bounds times;
  for (const std::vector<DrawnTrial> *trials : {&shown, &std::as_const(others)})
    for (const DrawnTrial &drawn : *trials)
      times.include(drawn.times);

  // A latent against an earlier one, or against time.
  auto panel = [&](std::optional<size_t> across, size_t up) {
    Plot plot(across ? panelWidth : widthAmong(shown.size()),
              across ? 1.6 * panelHeight : panelHeight,
              across ? Plot::Axis{latents.ranges[*across], latents.label(*across)}
                     : Plot::Axis{times, timeLabel},
              {latents.ranges[up], latents.label(up)});
    auto draw = [&](const DrawnTrial &drawn, const Plot::Look &look) {
      const auto &path = latents.paths[drawn.trial];
      plot.line(across ? path[*across] : drawn.times, path[up], look);
      if (across && !look.colour.empty())
        plot.dots({path[*across].data(), 1}, {path[up].data(), 1}, {"large", look.colour});
    };
    for (const DrawnTrial &drawn : others)
      draw(drawn, {"faint"});
    for (int64_t index = 0; index < std::ssize(shown); ++index)
      draw(shown[index], {"trial", colourNumber(index)});
    return Html::of("<figure>{}</figure>", plot.svg("The paths of trials in " + latents.label(up)));
  };
  Html keys, overTime, inPlanes;
  for (int64_t index = 0; index < std::ssize(shown); ++index)
    keys += Html::of(R"(<span class="key trial"><i style="background:{}"></i>{}</span> )",
                     colourNumber(index), shown[index].name);
  for (size_t up = 0; up < latents.ranges.size(); ++up) {
    overTime += panel(std::nullopt, up);
    for (size_t across = 0; across < up; ++across)
      inPlanes += panel(across, up);
  }
  return Html::of(
      R"(<p>{}</p><p class="aside">The estimates along their principal axes, each with )"
      "its share of their variance. Other trials are grey, and a dot marks a start.</p>"
      R"(<div class="{}">{}</div><div class="row small">{}</div>)",
      keys, rowFor(shown.size()), overTime, inPlanes);
}

} // namespace cassmc::runtime
