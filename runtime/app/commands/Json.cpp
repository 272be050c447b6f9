#include "runtime/app/commands/Json.h"

#include "runtime/fitting/validate/Standings.h"

namespace cassmc::runtime {

Json summaryOf(const Standings &standings) {
  const Contender &model = standings.model;
  Json summary = Json::object();
  auto add = [&](const std::string &name, const BlockScore &score) {
    summary[name] = score.measured().value;
    summary[name + "_se"] = score.measured().error;
  };
  if (model.bitsPerSpike)
    add("co_bps", *model.bitsPerSpike);
  add("mse", model.mse);
  summary["score"] = standings.scoreName();
  summary["folds"] = standings.folds.size();
  summary["entries"] =
      std::llround(std::reduce(model.mse.weights.begin(), model.mse.weights.end()));
  for (const Contender &baseline : standings.baselines) {
    auto addNamed = [&](const std::string &group, const Measured &measured) {
      summary[group][baseline.name] = measured.value;
      summary[group + "_se"][baseline.name] = measured.error;
    };
    addNamed("baselines", baseline.score().measured());
    addNamed("leads", model.score().leadOver(baseline.score()));
  }
  if (!standings.baselines.empty())
    summary["verdict"] = standings.conclusion();
  return summary;
}

} // namespace cassmc::runtime
