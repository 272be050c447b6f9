#include "runtime/fitting/validate/Standings.h"

#include "runtime/base/Values.h"

#include <fmt/format.h>

namespace cassmc::runtime {

void Standings::score(const Recording &raw, bool takesAsCounts,
                      const std::optional<Circumstances> &circumstances) {
  // A model may take any values as counts.
  const bool counts = takesAsCounts && !findEntry(raw, [](double value) { return value < 0; });
  if (circumstances)
    baselines = runBaselines(raw, folds, counts, *circumstances);
  scoreAll(model, baselines, raw, folds, counts);
}

Standings::Finding Standings::finding() const {
  const BlockScore &mean = baselines.front().score(), &rival = bestOf(baselines).score();
  // One of several may lead the mean by chance, so it must also reach a score that is of some use.
  const double needed = mean.higherIsBetter ? 1e-3 : 0.999 * mean.measured().value;
  auto findsSomething = [&](const BlockScore &score) {
    return score.leadOver(mean).isClearlyPositive() &&
           (score.measured().value > needed) == score.higherIsBetter;
  };
  if (!findsSomething(model.score()) && !findsSomething(rival))
    return Finding::Nothing;
  if (model.score().leadOver(rival).isClearlyPositive())
    return Finding::Ahead;
  return rival.leadOver(model.score()).isClearlyPositive() ? Finding::Behind : Finding::Level;
}

std::string Standings::conclusion() const {
  const std::string rival = bestOf(baselines).spokenName();
  switch (finding()) {
  case Finding::Nothing:
    return "Nothing was found: no method predicts held-out channels clearly better than their "
           "means do.";
  case Finding::Behind:
    return fmt::format("The model loses to a baseline, {}.", rival);
  case Finding::Level:
    return fmt::format("The model is level with the best baseline, {}.", rival);
  case Finding::Ahead:
    break;
  }
  return "The model beats every baseline.";
}

} // namespace cassmc::runtime
