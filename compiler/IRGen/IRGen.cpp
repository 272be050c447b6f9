#include "compiler/IRGen/Entries.h"
#include "compiler/IRGen/ModelTerms.h"

namespace cassmc::irgen {

void addEntries(mlir::ModuleOp module, const frontend::Model &model, Options options) {
  if (model.has(frontend::Component::Kind::Explicit))
    addCovarianceEntries(module);
  bool poisson = model.observations.likelihood == frontend::Likelihood::Poisson;
  if (poisson)
    addPoissonEntries(module, model, options);
  else
    addFilterEntries(module, model, options);
  if (!spansChannels(model)) {
    ModelEntry entry(module, "basis", model);
    entry.output("basis", ModelTerms(entry).basis().toArray());
  }
  if (poisson || model.observations.mean.value == frontend::Mean::Trend) {
    ModelEntry entry(module, "penalty", model, /*differentiates=*/true);
    entry.output("loss", ModelTerms(entry).penalty);
  }
  addSimulationEntries(module, model);
  if (model.observations.learnsSmoothing)
    addSmoothingEntry(module);
  addVectorEntries(module);
}

} // namespace cassmc::irgen
