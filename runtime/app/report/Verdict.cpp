#include "runtime/app/report/Assessment.h"

#include "runtime/base/Log.h"
#include "runtime/base/Values.h"
#include "runtime/fitting/validate/FoldModel.h"
#include "runtime/recording/fit/Conform.h"

namespace cassmc::runtime {
namespace {

/// The parameters that the fit was given, and none that it learned.
Inputs outsetOf(const Inputs &fitted, const Program &program) {
  Inputs outset{{}, {program, fitted.layout.channels}, {}};
  for (const Slot &slot : outset.layout.slots)
    if (slot.isGiven)
      outset.parameters[slot.name] = fitted.parameters.at(slot.name);
  addStatedValues(outset.parameters, outset.layout, program.settings());
  outset.counts = fitted.counts;
  outset.preprocessing = fitted.preprocessing;
  return outset;
}

/// `predict` gives the model's rates in a fold.
Standings standingsOn(const Recording &raw, std::span<const int64_t> conditions,
                      const ReportRequest &request,
                      const std::function<Rates(const Fold &)> &predict) {
  const Inputs &inputs = request.inputs;
  const Hush hush(/*hidesWarnings=*/true);
  Standings standings{makeFolds(raw, usualFolds, inputs.heldOut, request.seed)};
  std::ranges::transform(standings.folds, std::back_inserter(standings.model.rates), predict);
  standings.score(raw, inputs.counts, Circumstances{conditions, inputs.places});
  return standings;
}

Standings scoreTheFit(const Assessment &assessed) {
  const ReportRequest &request = assessed.request;
  return standingsOn(assessed.raw, assessed.conditions, request, [&](const Fold &fold) {
    return predictFold(request.inputs, assessed.raw, fold, request.model.device,
                       request.model.program);
  });
}

Standings scoreNewFits(const ReportRequest &request) {
  Device &device = request.model.device;
  const Program &program = request.model.program;
  note("The fit has seen this recording, so the verdict takes {} more fits; --no-refit leaves it "
       "out.",
       usualFolds);
  std::optional<Recording> usable;
  if (const std::vector<int64_t> &unread = request.inputs.unobservedChannels; !unread.empty())
    hideChannels(usable.emplace(request.raw), unread);
  const Recording &raw = usable ? *usable : request.raw;
  const Inputs outset = outsetOf(request.inputs, program);
  // They get as long as the fit had.
  const History &history = request.history;
  const int64_t epochs =
      std::max(history.epochs(), history.converged ? program.settings().training.epochs : 0);
  return standingsOn(raw, request.targets.conditions, request, [&](const Fold &fold) {
    const FoldFit fit = fitFold(outset, raw, fold, epochs, request.seed, device, program);
    return predictFold(fit.inputs, raw, fold, device, program);
  });
}

} // namespace

Verdict reachVerdict(const Assessment &assessed) {
  constexpr double mostEntriesToRefit = 3e7;
  const ReportRequest &request = assessed.request;
  const Inputs &inputs = request.inputs;
  const Recording &raw = request.raw;
  const Scored scored{wholeTrials(raw), channelsToScore(inputs)};
  const auto bins = static_cast<double>(binsIn(scored.segments));
  Verdict verdict;
  verdict.trained = findTrainedShare(inputs, raw, scored);
  verdict.dimension = findDimension(request.model, raw, inputs.trainedOn.bins.value_or(bins));
  try {
    if (!verdict.trained.inSample())
      verdict.standings = scoreTheFit(assessed);
    else if (request.refit.value_or(bins * static_cast<double>(raw.channels) <= mostEntriesToRefit))
      verdict.standings = scoreNewFits(request);
    else
      verdict.obstacle =
          "the fit has seen this recording. Show it with other trials, or add --refit";
  } catch (const Error &error) {
    if (error.status() == Status::Bug)
      throw;
    verdict.obstacle = error.what();
  }
  return verdict;
}

} // namespace cassmc::runtime
