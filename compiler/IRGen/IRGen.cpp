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
    if (model.drives())
      addWeightEntry(module, model, options);
  } else {
    addFilterEntries(module, model, options);
  }
  if (model.training.optimizer == frontend::Optimizer::Newton)
    addNewtonEntries(module, model, options);
  if (model.observations.haveTrend())
    addCourseEntries(module, model);
  if (model.observations.haveConditions())
    addConditionEntries(module, model);
  if (llvm::any_of(model.components,
                   [](const frontend::Component &component) {
                     return component.kind != frontend::Component::Kind::Explicit;
                   }) &&
      !model.inputs.empty())
    addInputEntry(module, model);
  if (!model.spansChannels()) {
    ModelEntry entry(module, "basis", model);
    entry.output("basis", ModelTerms(entry).basis().toArray());
  }
  if (model.observations.areCounts() || model.observations.haveTrend() || !model.inputs.empty() ||
      (havePerChannelTimes(model.components) && model.has(frontend::Component::Kind::Factors))) {
    ModelEntry entry(module, "penalty", model, /*differentiates=*/true);
    entry.output("loss", Penalty(entry).loss);
  }
  addSimulationEntries(module, model);
  if (model.observations.learnsSmoothing)
    addSmoothingEntry(module);
  addSurveyEntries(module);
  addVectorEntries(module);
  addKnowledgeEntries(module, model);
}

} // namespace cassmc::irgen
