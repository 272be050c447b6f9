#include "compiler/IRGen/Entries.h"

namespace cassmc::irgen {

void addEntries(mlir::ModuleOp module, const frontend::Model &model, Options options) {
  // An explicit state can wander any distance from its centre, and take the data with it.
  if (model.has(frontend::Component::Kind::Explicit)) {
    options.singlePrecisionData = false;
    addCovarianceEntries(module);
  }
  addFilterEntries(module, model, options);
  addSimulationEntries(module, model);
  if (model.observations.learnsSmoothing)
    addSmoothingEntry(module);
  addVectorEntries(module);
}

} // namespace cassmc::irgen
