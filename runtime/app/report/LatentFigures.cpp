// The population's paths: of single trials, and of each condition's average.

#include "runtime/app/report/Drawn.h"
#include "runtime/app/report/Sections.h"

namespace cassmc::runtime {
namespace {

struct LatentPath {
  std::vector<double> times;
  std::vector<std::vector<double>> latents;
  Plot::Look look;
};

/// Each latent against time, and against each earlier one.
Html pathPanels(const LeadingLatents &latents, std::span<const LatentPath> paths, size_t trials) {
  Bounds times;
  std::vector<Bounds> ranges(latents.count);
  for (const LatentPath &path : paths) {
    times.include(path.times);
    for (size_t axis = 0; axis < latents.count; ++axis)
      ranges[axis].include(path.latents[axis]);
  }
  auto panel = [&](std::optional<size_t> across, size_t up) {
    Plot plot(across ? panelWidth : widthAmong(trials), across ? 1.6 * panelHeight : panelHeight,
              across ? Plot::Axis{ranges[*across], latents.label(*across)}
                     : Plot::Axis{times, timeLabel},
              {ranges[up], latents.label(up)});
    for (const auto &[ownTimes, own, look] : paths) {
      plot.line(across ? own[*across] : ownTimes, own[up], look);
      if (across && !look.colour.empty())
        plot.dots({own[*across].data(), 1}, {own[up].data(), 1}, {"large", look.colour});
    }
    return Html::of("<figure>{}</figure>", plot.svg("Paths in " + latents.label(up)));
  };
  Html overTime, inPlanes;
  for (size_t up = 0; up < latents.count; ++up) {
    overTime += panel(std::nullopt, up);
    for (size_t across = 0; across < up; ++across)
      inPlanes += panel(across, up);
  }
  return Html::of(R"(<div class="{}">{}</div><div class="row small">{}</div>)", rowFor(trials),
                  overTime, inPlanes);
}

Html conditionPaths(const Drawn &drawn) {
  std::vector<LatentPath> paths;
  for (const DrawnGroup &group : drawn.groups) {
    LatentPath path{group.times, {}, {"trial", colourNumber(std::ssize(paths))}};
    for (size_t axis = 0; axis < drawn.latents.count; ++axis)
      path.latents.push_back(group.average(
          [&](int64_t trial, int64_t bin) { return drawn.latents.paths[trial][axis][bin]; }));
    paths.push_back(std::move(path));
  }
  return Html::of("<h3>By condition</h3><p>{}</p>{}<h3>Single trials</h3>",
                  colourKeys(drawn.groups),
                  pathPanels(drawn.latents, paths, drawn.assessed.segments.size()));
}

} // namespace

Html latentSection(const Drawn &drawn) {
  constexpr int64_t mostOthers = 20;
  const Assessment &assessed = drawn.assessed;
  std::vector<LatentPath> paths;
  auto add = [&](const DrawnTrial &one, const Plot::Look &look) {
    paths.push_back({one.times, drawn.latents.paths[one.trial], look});
  };
  for (int64_t index : evenlySpread(std::ssize(assessed.segments), mostOthers))
    add({assessed, assessed.segments[index]}, {"faint"});
  for (int64_t index = 0; const DrawnTrial &shown : drawn.trials)
    add(shown, {"trial", colourNumber(index++)});
  return Html::of(
      R"(<p class="aside">The estimates along their principal axes, each with its share of )"
      "their variance. Other trials are grey, and a dot marks a start.</p>{}<p>{}</p>{}",
      assessed.conditions.empty() || drawn.groups.empty() ? Html() : conditionPaths(drawn),
      colourKeys(drawn.trials), pathPanels(drawn.latents, paths, drawn.trials.size()));
}

} // namespace cassmc::runtime
