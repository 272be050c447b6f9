// The verdict in words, and what to try next.

#include "runtime/app/report/Sections.h"
#include "runtime/base/Text.h"

namespace cassmc::runtime {
namespace {

constexpr double leastFairCoverage = 0.92, mostFairCoverage = 0.98;

std::string describeMethod(const TrainedShare &trained, int64_t folds) {
  if (trained.inSample())
    return fmt::format("The fit has seen this recording, so the model was fitted again in {}, and "
                       "scored on the bins and channels that each left out.",
                       counted(folds, "fold"));
  return fmt::format(
      "These are the fit's own predictions{}. The baselines learned from other parts "
      "of this recording, which may be less data than the fit had.",
      trained.isKnown ? "" : ", and too good if it was trained on any of these trials");
}

Html standingsTable(const Verdict &verdict, const Standings &standings) {
  const BlockScore &ofModel = standings.model.score();
  Html rows =
      Html::of("<tr><th><strong>The model</strong></th><td><strong>{}</strong></td><td></td></tr>",
               withError(ofModel.measured()));
  for (const Contender &baseline : standings.baselines)
    rows += Html::of("<tr><th>{}</th><td>{}</td><td>{}</td></tr>", baseline.spokenName(),
                     withError(baseline.score().measured()),
                     withError(ofModel.leadOver(baseline.score())));
  return Html::of(
      R"(<div><table><thead><tr><th>Held-out score</th><th>{}</th><th>The model's lead</th></tr></thead>)"
      R"(<tbody>{}</tbody></table><p class="aside">{} is better, and ± is one standard error. {}</p></div>)",
      ofModel.higherIsBetter ? "Bits a spike" : "Mean squared error", rows,
      ofModel.higherIsBetter ? "Higher" : "Lower",
      describeMethod(verdict.trained, std::ssize(standings.folds)));
}

std::string describeDimension(const Dimension &dimension) {
  if (dimension.offered == 0)
    return "This model has no factors to count.";
  return fmt::format("The fit uses {} of its {}{}.", dimension.used,
                     counted(dimension.offered, "factor"),
                     dimension.isExhausted ? ", so the data may have more" : "");
}

std::string describeCalibration(const std::optional<HeldOutScores> &scores) {
  if (!scores)
    return "No channel could be held out to check it.";
  const double coverage = scores->coverageAt95();
  return fmt::format("The 95% predictive intervals hold {} of the values of held-out channels, {}.",
                     percent(coverage),
                     coverage < leastFairCoverage  ? "so they are too narrow"
                     : coverage > mostFairCoverage ? "so they are too wide"
                                                   : "which is fair");
}

/// What a baseline that the model does not beat may be making use of.
Html adviceAgainst(const std::string &rival, const FittedModel &model) {
  const Settings &settings = model.program.settings();
  if (settings.components.front().isIdle)
    return Html::of("The inputs leave much unexplained: add a <code>[[component]]</code>.");
  if (rival == "trial_average" && settings.hasTrend && !settings.hasConditions)
    return Html::of(
        R"(If trials repeat conditions, write <code>mean = "conditions"</code>. Otherwise more channels or spikes would help.)");
  if (rival == "trial_average")
    return settings.hasTrend
               ? Html::of("Single trials add little to their average. More channels or spikes "
                          "would help.")
               : Html::of(R"(Trials share a time course: write <code>mean = "trend"</code>.)");
  if ((rival == "kriging" || rival == "neighbours") && !settings.trainsOnPatches)
    return Html::of("Near channels vary together: try <code>spatial.toml</code>.");
  if (model.likelihood.modelsCounts() && !settings.logRates)
    return Html::of("These are counts: try <code>spikes.toml</code>.");
  if (!model.likelihood.modelsCounts() && !model.parameters.layout().hasOwnTimes())
    return Html::of("If channels have slow activity of their own, try <code>calcium.toml</code>.");
  return Html::of(
      "Regression does as well here, but has no error bars. Try more factors, and if the "
      "rasters show a change of state, fit the parts apart.");
}

Html nextSteps(const Assessment &assessed, bool hasWarnings) {
  const Verdict &verdict = assessed.verdict;
  Html steps;
  auto add = [&](const Html &step) { steps += Html::of("<li>{}</li>", step); };
  if (verdict.foundNothing())
    add(Html::of(
        "As nothing was found, do not take the patterns below for a shared signal. Check with "
        "<code>inspect</code> how the data was read, then try wider bins or more data."));
  else if (!verdict.standings)
    add(Html::of("Until there is such a score, even noise may look like signal below."));
  else if (verdict.standings->finding() != Standings::Finding::Ahead)
    add(adviceAgainst(bestOf(verdict.standings->baselines).name, assessed.model));
  if (verdict.dimension.isExhausted)
    add(Html::of("Let <code>cassmc tune --factors</code> try more factors."));
  if (assessed.scores && assessed.scores->coverageAt95() < leastFairCoverage)
    add(Html::of("Look for drift or artefacts before you rely on the bands."));
  if (hasWarnings)
    add(Html::of(R"(See to the <a href="#warnings">warnings</a>.)"));
  if (steps.empty())
    add(Html::of(
        "Nothing calls for a change. <code>cassmc compare</code> would score other models."));
  return Html::of("<ul>{}</ul>", steps);
}

} // namespace

Html verdictSection(const Assessment &assessed, bool hasWarnings) {
  const Verdict &verdict = assessed.verdict;
  const std::optional<Standings> &standings = verdict.standings;
  std::string headline = verdict.headline();
  const std::string &name = assessed.raw.name;
  if (const size_t at = headline.find(name); !standings && at != std::string::npos)
    headline.replace(at, name.size(), withoutFolders(name));
  return Html::of(
      R"(<p class="verdict{}">{}</p><div class="row">{}<dl><dt>Dimension</dt><dd>{}</dd>)"
      "<dt>Calibration</dt><dd>{}</dd><dt>What to try next</dt><dd>{}</dd></dl></div>",
      standings && standings->finding() == Standings::Finding::Ahead ? " good" : "", headline,
      standings ? standingsTable(verdict, *standings) : Html(),
      describeDimension(verdict.dimension), describeCalibration(assessed.scores),
      nextSteps(assessed, hasWarnings));
}

} // namespace cassmc::runtime
