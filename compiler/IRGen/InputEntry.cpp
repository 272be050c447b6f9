// A regressor that is as smooth as a component is hard to tell from it. This entry says how hard.

#include "compiler/IRGen/Entries.h"

using namespace mlir;

namespace cassmc::irgen {

/// For each process of a stationary component, with the prior K, seen with some precision c:
///
///     information = sum over the trials of u' (K + I / c)^-1 u
///
/// A field has one such process, which stands for that of any channel.
void addInputEntry(ModuleOp module, const frontend::Model &model) {
  ModelEntry entry(module, "inputs.information", model);
  Builder &b = entry.b;
  Value steps = entry.input("steps", nd::binAxis);
  Value regressors = entry.input("regressors", {nd::trialAxis, nd::binAxis, nd::flatAxis});
  for (const frontend::Component &component : model.components) {
    if (component.kind == frontend::Component::Kind::Explicit)
      continue;
    const int64_t count = std::max<int64_t>(component.factors, 1);
    Value precision = entry.input("precision/" + component.name, count);
    Value values = nd::einsum(b, "btr,k->tbrk", {regressors, nd::fill(b, count, 1)});
    Value weights = nd::einsum(b, "t,k->tk", {nd::fill(b, nd::binAxis, 1), precision});
    Value pulls = TimePrior(entry, component).typical().lanes(steps, values, weights).getPulls();
    entry.output("information/" + component.name,
                 nd::einsum(b, "tbrk,bts->krs", {pulls, regressors}));
  }
}

} // namespace cassmc::irgen
