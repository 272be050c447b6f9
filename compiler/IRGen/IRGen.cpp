#include "compiler/IRGen/Entries.h"
#include "compiler/IRGen/ModelTerms.h"

namespace cassmc::irgen {

void addEntries(mlir::ModuleOp module, const frontend::Model &model, Options options) {
  if (model.has(frontend::Component::Kind::Explicit))
    addCovarianceEntries(module);
  if (model.observations.areCounts()) {
    addSiteStep(module, model, options);
    addSiteLoss(module, model, options);
    addSiteSmoother(module, model, options);
    addSiteSample(module, model, options);
    addLikelihoodEntries(module, model);
  } else {
    addFilterEntries(module, model, options);
  }
  if (model.training.optimizer == frontend::Optimizer::Newton)
    addNewtonEntries(module, model, options);
  if (!model.spansChannels()) {
    ModelEntry entry(module, "basis", model);
    entry.output("basis", ModelTerms(entry).basis().toArray());
  }
  if (model.observations.areCounts() || model.observations.mean.value == frontend::Mean::Trend ||
      (havePerChannelTimes(model.components) && model.has(frontend::Component::Kind::Factors))) {
    ModelEntry entry(module, "penalty", model, /*differentiates=*/true);
    entry.output("loss", ModelTerms(entry).penalty);
  }
  addSimulationEntries(module, model);
  if (model.observations.learnsSmoothing)
    addSmoothingEntry(module);
  addSurveyEntries(module);
  addVectorEntries(module);
  addKnowledgeEntries(module, model);
}

} // namespace cassmc::irgen
