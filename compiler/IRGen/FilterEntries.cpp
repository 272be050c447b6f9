#include "compiler/Frontend/Patches.h"
#include "compiler/IRGen/Entries.h"
#include "compiler/IRGen/Inference.h"

using namespace mlir;

namespace cassmc::irgen {
namespace {

using frontend::ActionKind, frontend::Component, frontend::Model;

bool runsInPatches(const Model &model, Job job) {
  return predicts(job) ? model.actions.local.has_value() : trainsOnPatches(model);
}

/// The loss is a difference of sums of squares, except where each channel has a filter of its own.
bool isDelicate(const Model &model, Options options) {
  return options.singlePrecisionData && !runsInPatches(model, Job::Loss) &&
         !runInChannels(model.components, model.actions.kind.value);
}

/// The channels' mean power over their noise, by which the loss magnifies rounding.
void addStrain(ModuleOp module, const Model &model) {
  ModelEntry entry(module, "strain", model);
  Builder &b = entry.b;
  Value offsets = nd::subtract(b, ModelTerms(entry).mean, entry.input("centre", nd::channelAxis));
  Value total = nd::total(
      b,
      {offsets, entry.input("variance", nd::channelAxis), entry.perChannel("observations/noise")},
      [](Expr offset, Expr variance, Expr noise) { return (offset * offset + variance) / noise; });
  entry.output("strain", nd::elementwise(b, {total, nd::count(b, nd::channelAxis)},
                                         [](Expr sum, Expr count) { return sum / count; }));
}

void addJobs(ModuleOp module, const Model &model, const Pattern &pattern, Options options) {
  for (Job job : {Job::Loss, Job::Gradient, Job::Filter, Job::Smoother}) {
    if (runsInPatches(model, job))
      continue;
    ModelEntry entry(module, pattern.entryFor(job), model, job == Job::Gradient);
    if (!pattern.separable && !runInChannels(model.components, model.actions.kind.value) &&
        module.lookupSymbol(Pattern{.name = "separable"}.entryFor(job)))
      entry.function->setAttr(nd::fallbackAttribute, entry.b.getUnitAttr());
    const Inference inference(entry, pattern, options);
    if (predicts(job)) {
      Value posterior = inference.conditioned(inference.filtered, job);
      Value shares = entry.shares();
      inference.outputSignal(inference.marginals(posterior, shares), shares);
      inference.outputStates(posterior);
    } else {
      entry.output("loss", inference.loss());
      if (isDelicate(model, options))
        entry.function->setAttr(nd::delicateAttribute, entry.b.getUnitAttr());
    }
  }
}

void addExactVariance(ModuleOp module, const Model &model) {
  ModelEntry entry(module, "exact.variance", model);
  const Inference inference(entry, {.name = {}, .square = true}, Inference::Actions::All);
  inference.outputVariances(inference.filtered);
}

} // namespace

void addFilterEntries(ModuleOp module, const Model &model, Options options) {
  ActionKind kind = model.actions.kind.value;
  bool hasField = model.has(Component::Kind::Field), truncates = model.actions.rank.has_value();
  // The lazy filter gains from separable gaps by keeping every bin, which needs a bounded rank.
  const bool inChannels = runInChannels(model.components, kind);
  if (havePerChannelTimes(model.components)
          ? inChannels
          : (options.reduce || (hasField && truncates)) && kind != ActionKind::Eigen)
    addJobs(module, model, {.name = "separable", .separable = true}, options);
  bool square = model.spansChannels() && !truncates;
  if (options.reduce && model.actions.gaps == frontend::Gaps::Subspace) {
    addJobs(module, model, {.name = "steady", .separable = true, .steady = true}, options);
  } else {
    addJobs(module, model, {.name = "scattered", .square = square}, options);
    if (hasField && !square && !inChannels)
      addJobs(module, model, {.name = "saturated", .square = true}, options);
  }
  for (Job job : {Job::Loss, Job::Gradient, Job::Filter, Job::Smoother})
    if (runsInPatches(model, job))
      addPatchEntries(module, model, job, options);

  if (isDelicate(model, options))
    addStrain(module, model);
  if (truncates || (kind != ActionKind::Exact && (kind != ActionKind::Loadings || hasField)))
    addExactVariance(module, model);
  if (!obstacleToPatches(model.observations, model.components, model.actions))
    addVarianceBound(module, model);
}

} // namespace cassmc::irgen
