#include "runtime/app/commands/Commands.h"

#include "runtime/app/commands/Json.h"
#include "runtime/base/Log.h"
#include "runtime/base/Stopwatch.h"
#include "runtime/base/Text.h"
#include "runtime/base/Values.h"
#include "runtime/fitting/validate/FoldModel.h"
#include "runtime/fitting/validate/Standings.h"
#include "runtime/recording/Targets.h"

#include <fmt/format.h>

namespace cassmc::runtime {
namespace {

void writeFolds(const std::string &path, const Program &program, const Standings &standings) {
  Hdf5Writer writer(path);
  stampOutput(writer, program);
  for (size_t index = 0; index < standings.folds.size(); ++index) {
    const Fold &fold = standings.folds[index];
    const std::string group = fmt::format("folds/{}/", index);
    Array bins{{binsIn(fold.test), 2}, {}};
    for (const Segment &segment : fold.test)
      for (int64_t bin = segment.first; bin < segment.end(); ++bin)
        bins.values.insert(bins.values.end(),
                           {static_cast<double>(segment.trial), static_cast<double>(bin)});
    const Array channels{{std::ssize(fold.heldOut)}, {fold.heldOut.begin(), fold.heldOut.end()}};
    writer.write(group + "bins", bins, Hdf5Writer::Type::Int64);
    writer.write(group + "channels", channels, Hdf5Writer::Type::Int64);
    const Shape shape{bins.shape[0], channels.shape[0]};
    writer.write(group + "rate", {shape, standings.model.rates[index]});
    for (const Contender &baseline : standings.baselines)
      writer.write(group + "baselines/" + baseline.name, {shape, baseline.rates[index]});
  }
  writer.commit();
}

std::string tabulate(const Standings &standings) {
  std::string text = fmt::format("{:<15}{:<24}{}\n", "", standings.scoreName(),
                                 standings.baselines.empty() ? "" : "the model's lead");
  const BlockScore &ofModel = standings.model.score();
  text += fmt::format("{:<15}{}\n", standings.model.name, withError(ofModel.measured()));
  for (const Contender &baseline : standings.baselines)
    text += fmt::format("{:<15}{:<24}{}\n", baseline.name, withError(baseline.score().measured()),
                        withError(ofModel.leadOver(baseline.score())));
  return standings.baselines.empty() ? text : fmt::format("{}\n{}\n", text, standings.conclusion());
}

/// With these, another program can take the error of a difference between two models.
Json blocksOf(const Standings &standings) {
  Json blocks;
  auto add = [&](const Contender &one) {
    blocks[one.name]["mse"] = {{"sums", one.mse.sums}, {"weights", one.mse.weights}};
    if (const std::optional<BlockScore> &bits = one.bitsPerSpike)
      blocks[one.name]["co_bps"] = {{"sums", bits->sums}, {"weights", bits->weights}};
  };
  add(standings.model);
  std::ranges::for_each(standings.baselines, add);
  return blocks;
}

} // namespace

std::string runCrossValidate(const Options &options, const Program &program, Device &device) {
  const Stopwatch clock;
  Inputs inputs = readInputs(options.input, Use::Validating, program);
  bringIntoMemory(inputs.recording, "cross-validating");
  const Recording &raw = inputs.recording;
  const Targets targets = readTargets(options.targets, options.input, raw, inputs.reshaping);
  Standings standings{
      makeFolds(raw, options.folds.value_or(usualFolds), inputs.heldOut, options.input.seed)};
  const int64_t count = std::ssize(standings.folds);
  if (const int64_t lost = options.folds.value_or(usualFolds) - count; lost > 0)
    warn("{}: gaps leave nothing to score in {}", raw.name, counted(lost, "fold"));
  if (!targets.conditions.empty() && !standings.folds.front().hasWholeTrials)
    warn("--conditions is ignored, as {} has fewer trials than folds", raw.name);

  const int64_t epochs = options.epochs.value_or(program.settings().training.epochs);
  std::vector<int64_t> factorsUsed;
  int64_t converged = 0;
  for (const Fold &fold : standings.folds) {
    note("Fold {} of {}: {} in {}.", factorsUsed.size() + 1, count,
         counted(std::ssize(fold.heldOut), "channel"),
         fold.hasWholeTrials ? counted(std::ssize(fold.test), "trial")
                             : counted(binsIn(fold.test), "bin"));
    // The first fold's warnings stand for all.
    const Hush hush(/*hidesWarnings=*/!factorsUsed.empty());
    const FoldFit fit = fitFold(inputs, raw, fold, epochs, options.input.seed, device, program);
    standings.model.rates.push_back(predictFold(fit.inputs, raw, fold, device, program));
    factorsUsed.push_back(fit.dimension.used);
    converged += fit.history.converged;
  }
  if (converged < count)
    note("In {}, training stopped at its limit of {}.", counted(count - converged, "fold"),
         counted(epochs, "epoch"));
  standings.score(raw, inputs.counts,
                  options.baselines
                      ? std::optional(Circumstances{targets.conditions, inputs.places})
                      : std::nullopt);
  if (options.output)
    writeFolds(*options.output, program, standings);
  if (!options.json)
    return tabulate(standings);

  Json result = summaryOf(standings);
  result["factors_used"] = factorsUsed;
  result["converged"] = converged == count;
  if (options.blocks)
    result["blocks"] = blocksOf(standings);
  return jsonLine(withSeconds(std::move(result), clock.seconds()));
}

} // namespace cassmc::runtime
