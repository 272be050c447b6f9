#include "compiler/IRGen/Entries.h"
#include "compiler/IRGen/ModelTerms.h"

using namespace mlir;

namespace cassmc::irgen {

static void addSimulation(ModuleOp module, const frontend::Model &model, StringRef name,
                          Root root) {
  ModelEntry entry(module, name, model);
  Builder &b = entry.b;
  Value steps = entry.input("steps", nd::binAxis);
  ModelTerms terms(entry, steps, toldAll);
  Value sum;
  for (const auto &component : terms.components) {
    Value draw = component->draw(steps, root);
    sum = sum ? nd::add(b, sum, draw) : draw;
  }
  for (const Latents &own : terms.latents)
    if (own.known)
      sum = nd::add(b, sum, own.loadings.apply(terms.drawBeyond(own), 2));
  auto byTrial = [&](Value array) { return nd::einsum(b, "tbi->bti", array); };
  Value signal = terms.withMean(byTrial(sum));
  entry.output("signal", signal);
  if (!terms.noise)
    return;
  Value noise = terms.noiseFactor.apply(entry.draws("observations", nd::channelAxis), 2);
  entry.output("data", nd::add(b, signal, byTrial(noise)));
}

void addSimulationEntries(ModuleOp module, const frontend::Model &model) {
  addSimulation(module, model, "simulate.exact", Root::Exact);
  if (llvm::any_of(model.components, hasFullKernel))
    addSimulation(module, model, "simulate.features", Root::Features);
}

} // namespace cassmc::irgen
