#include "runtime/app/commands/Commands.h"

#include "runtime/app/commands/Json.h"
#include "runtime/app/report/Page.h"
#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/formats/common/OutputFile.h"
#include "runtime/recording/choose/NumberList.h"

namespace cassmc::runtime {
namespace {

std::vector<int64_t> listToShow(const std::optional<std::string> &text, const std::string &noun,
                                int64_t count, int64_t most) {
  if (!text)
    return {};
  const std::string flag = "--show-" + noun + "s";
  std::vector<int64_t> list = parseList(flag, noun, *text, count);
  if (std::ssize(list) > most)
    fail(Status::Usage, "{} names {} {}s, and a page has room for {}; predict writes them all",
         flag, list.size(), noun, most);
  return list;
}

Json reportSummary(const Assessment &assessed, std::span<const std::string> warnings) {
  Json summary = {{"warnings", std::vector(warnings.begin(), warnings.end())},
                  {"trials", assessed.raw.trials},
                  {"bins", assessed.raw.bins},
                  {"unexplained_share", assessed.unexplainedShare}};
  const Verdict &verdict = assessed.verdict;
  summary["verdict"] = verdict.headline();
  summary["in_sample"] = verdict.trained.inSample();
  summary["factors_used"] = verdict.dimension.used;
  if (verdict.standings)
    summary["held_out"] = summaryOf(*verdict.standings);
  for (const AreaVariance &area : assessed.areas)
    summary["areas"][area.name] = {{"channels", area.channels},
                                   {"variance", area.own + area.shared},
                                   {"private", area.privateShare()},
                                   {"shared", 1 - area.privateShare()}};
  if (assessed.computationalShare)
    summary["computational_share"] = *assessed.computationalShare;
  if (const auto &scores = assessed.scores) {
    summary["entries"] = scores->entries;
    summary["mse"] = scores->mse;
    summary["nll"] = scores->nll;
    if (scores->bitsPerSpike)
      summary["co_bps"] = *scores->bitsPerSpike;
    summary["predictive_coverage"] = scores->coverageAt95();
  }
  return summary;
}

} // namespace

std::string runReport(const Options &options, const Program &program, Device &device) {
  constexpr int64_t defaultFolds = 4;
  const Inputs inputs = onModelScale(readInputs(options.input, Use::Showing, program));
  const Recording &raw = inputs.asRead();
  const FittedModel model(device, program, inputs);
  const ReportRequest request{
      .model = model,
      .inputs = inputs,
      .raw = raw,
      .targets = readTargets(options.targets, options.input, raw, inputs.reshaping),
      .history = readHistory(model.name),
      .folds = options.folds.value_or(defaultFolds),
      .seed = static_cast<uint64_t>(options.input.seed),
      .refit = options.refit,
      .shownChannels = listToShow(options.showChannels, "channel", raw.channels, mostShownChannels),
      .shownTrials = listToShow(options.showTrials, "trial", raw.trials, mostShownTrials)};
  const Assessment assessed(request);
  const std::vector<std::string> warnings = warningsOf(assessed);
  const std::string output = options.output.value_or("");
  writeFile(output, reportPage(assessed, warnings));
  for (const std::string &warning : warnings)
    warn("{}", warning);
  note("{}", assessed.verdict.headline());
  note("Saved the report in {}.", output);
  return options.json ? jsonLine(reportSummary(assessed, warnings)) : "";
}

} // namespace cassmc::runtime
