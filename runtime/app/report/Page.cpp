#include "runtime/app/report/Page.h"

#include "runtime/app/report/Drawn.h"
#include "runtime/app/report/Sections.h"
#include "runtime/app/report/Style.h"
#include "runtime/base/Text.h"

namespace cassmc::runtime {
namespace {

Html warningSection(std::span<const std::string> warnings) {
  if (warnings.empty())
    return Html::of("<p>None of the checks found a fault.</p>");
  Html items;
  for (const std::string &warning : warnings) {
    const size_t colon = warning.find(':') + 1;
    items +=
        Html::of("<li><strong>{}</strong>{}</li>", warning.substr(0, colon), warning.substr(colon));
  }
  return Html::of("<ul>{}</ul>", items);
}

Html modelSection(const Program &program) {
  constexpr size_t longestShown = 20'000;
  const CompilerSettings &compiler = program.settings().compiler;
  return Html::of(R"(<p class="aside"><bdi>{}</bdi>, compiled by cassmc {} in {} precision.</p>)"
                  "<details><summary>The model file</summary><pre>{}</pre></details>",
                  compiler.modelFile, compiler.version, compiler.precision,
                  shortened(program.modelText(), longestShown));
}

Html summaryOf(const Assessment &assessed) {
  const Recording &whole = assessed.request.raw, &part = assessed.raw;
  Html summary =
      Html::of("{} of {} and {}, {:g} apart, with the fit <bdi>{}</bdi>.",
               counted(whole.trials, "trial"), counted(whole.channels, "channel"),
               counted(whole.bins, "bin"), whole.binWidth, withoutFolders(assessed.model.name));
  if (part.bins < whole.bins || part.trials < std::ssize(wholeTrials(whole)))
    summary += Html::of(" Figures and scores are of the first {} of {}.", counted(part.bins, "bin"),
                        counted(part.trials, "trial"));
  return summary;
}

} // namespace

std::string reportPage(const Assessment &assessed, std::span<const std::string> warnings) {
  Html links, sections;
  auto add = [&](std::string_view id, std::string_view title, const Html &content) {
    links += Html::of(R"(<a href="#{}">{}</a>)", id, title);
    sections += Html::of("<section id=\"{}\"><h2>{}</h2>{}</section>\n", id, title, content);
  };
  const Drawn drawn(assessed);
  add("verdict", "Verdict", verdictSection(assessed, !warnings.empty()));
  add("warnings", "Warnings", warningSection(warnings));
  add("rasters", "Rasters", rasterSection(drawn));
  add("averages", "Trial averages", averageSection(drawn));
  add("latents", "Latent trajectories", latentSection(drawn));
  if (assessed.weighing.assignment)
    add("conditions", "Conditions", conditionSection(assessed));
  if (!assessed.request.inputs.codings.empty())
    add("filters", "Filters of the inputs", filterSection(drawn));
  if (!assessed.areas.empty())
    add("areas", "Areas", areaSection(assessed.areas));
  add("channels", "Best and worst channels", extremesSection(drawn));
  add("rates", "Data and rates", traceSection(drawn));
  if (assessed.model.parameters.layout().find(CASSMC_START_PERIOD))
    add("spectrum", "Spectrum", spectrumSection(assessed));
  add("positions", "Positions", positionSection(assessed.model));
  add("maps", "Maps", mapSection(assessed));
  add("scores", "Held-out channels", scoreSection(assessed));
  add("calibration", "Calibration", calibrationSection(assessed));
  add("training", "Training loss", trainingSection(assessed.request.history));
  add("parameters", "Parameters", parameterSection(assessed));
  add("model", "Model", modelSection(assessed.model.program));
  return Html::of(R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>cassmc report: {0}</title><style>{1}</style></head>
<body><header><h1>Report on <bdi>{0}</bdi></h1><p>{2}</p><nav>{3}</nav></header>
<main>{4}</main></body></html>
)",
                  withoutFolders(assessed.raw.name), Html::of(reportStyle), summaryOf(assessed),
                  links, sections)
      .str();
}

} // namespace cassmc::runtime
