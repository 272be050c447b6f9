#include "runtime/app/report/Page.h"

#include "runtime/app/report/Sections.h"
#include "runtime/base/Text.h"
#include "runtime/recording/Ids.h"

namespace cassmc::runtime {
namespace {

using Sentences = std::vector<std::string>;

void checkTraining(const History &history, Sentences &warnings) {
  if (history.brokeDown)
    warnings.push_back(fmt::format(
        "Not converged: training broke down after epoch {}. Lower learning_rate, or compile the "
        "model with --precision f64.",
        history.epochs()));
  else if (!history.converged && !history.trainingLoss.empty())
    warnings.push_back(fmt::format(
        "Not converged: training stopped after {}. Run fit again with --resume and more --epochs.",
        counted(history.epochs(), "epoch")));
}

void checkActions(const Assessment &assessed, Sentences &warnings) {
  constexpr double mostUnexplained = 0.03, mostComputational = 0.9, leastComputational = 0.01;
  const Settings &settings = assessed.model.program.settings();
  if (settings.actionsFor(assessed.raw.channels) >= assessed.raw.channels)
    return;
  const bool countsFactors = settings.actionKind == ActionKind::Loadings;
  if (countsFactors ? !settings.has(ComponentSettings::Kind::Factors)
                    : assessed.computationalShare.value_or(1) < leastComputational)
    return;
  const std::string heading = fmt::format(
      "Too few {}, perhaps: with {}", countsFactors ? "factors" : "actions", settings.actionCount);
  const Slot *positions = assessed.model.parameters.layout().find(CASSMC_START_POSITIONS);
  const bool suitsPatches =
      positions && positions->isGiven && assessed.model.program.find("bound.variance");
  const char *key = suitsPatches ? "actions.local" : countsFactors ? "factors" : "actions.count";
  if (assessed.unexplainedShare > mostUnexplained)
    warnings.push_back(fmt::format(
        "{}, one pattern across the channels holds {} of what the estimates leave unexplained. "
        "Raise {}; if that changes little, the channels share noise.",
        heading, percent(assessed.unexplainedShare), key));
  else if (const double share = assessed.computationalShare.value_or(0); share > mostComputational)
    warnings.push_back(fmt::format(
        "{}, {} of the posterior variance comes from what the filter leaves out, and not from a "
        "lack of data. Raise {}{} for narrower intervals.",
        heading, percent(share), key, settings.rank ? " or actions.rank" : ""));
}

void checkChannels(const Assessment &assessed, Sentences &warnings) {
  const OddChannels &odd = assessed.odd;
  auto add = [&](std::span<const int64_t> channels, std::string_view heading,
                 std::string_view finding) {
    if (!channels.empty())
      warnings.push_back(fmt::format("{}: {} {}.", heading,
                                     shortened(describeChannels(assessed.raw, channels), 400),
                                     finding));
  };
  add(odd.constant, "Silent channels", "never changing, so that there is nothing to estimate");
  add(odd.unobserved, "Missing channels", "with no value, and predicted from the others");
  add(odd.flatlining, "Flat channels", "constant for a long stretch. Set faulty stretches to NaN");
  add(odd.duplicate, "Duplicate channels",
      "equal to an earlier one, which makes held-out scores too good");
}

void checkScores(const HeldOutScores &scores, const Verdict &verdict, Sentences &warnings) {
  constexpr double leastCoverage = 0.9;
  if (scores.mseOfMeans > 0 && scores.mse > scores.mseOfMeans)
    warnings.emplace_back("No shared signal: held-out channels are predicted worse than by their "
                          "own means. Check that the fit is of this recording.");
  else if (verdict.foundNothing())
    warnings.emplace_back(
        "No shared signal: nothing was found that predicts unseen data better than "
        "the channels' means do.");
  if (scores.coverageAt95() < leastCoverage)
    warnings.push_back(fmt::format(
        "Overconfident: the 95% predictive intervals hold {} of the held-out data. Look for drift "
        "or artefacts, or try a transform.",
        percent(scores.coverageAt95())));
}

} // namespace

std::vector<std::string> warningsOf(const Assessment &assessed) {
  Sentences warnings;
  checkTraining(assessed.request.history, warnings);
  checkActions(assessed, warnings);
  checkChannels(assessed, warnings);
  if (assessed.scores)
    checkScores(*assessed.scores, assessed.verdict, warnings);
  return warnings;
}

} // namespace cassmc::runtime
