#include "compiler/IRGen/Entries.h"
#include "compiler/IRGen/ModelTerms.h"

using namespace mlir;

namespace cassmc::irgen {
namespace {

using frontend::ActionKind, frontend::Component, frontend::Model;
using nd::binAxis, nd::channelAxis, nd::trialAxis;

enum class Job { Loss, Gradient, Filter, Smoother };

struct Pattern {
  StringRef name;
  bool separable;
  /// Whether the downdate is a square matrix, and so is never truncated.
  bool square;
};

Operator maskOf(ModelEntry &entry, bool separable) {
  Builder &b = entry.b;
  if (!separable)
    return linop::diagonal(b, entry.input("observed", {binAxis, channelAxis}));
  Operator bins = linop::diagonal(b, entry.input("observed_bins", binAxis));
  return kron(bins, linop::diagonal(b, entry.input("observed_channels", channelAxis)));
}

/// An ssm.filter of a whole model, on an entry's data or on none.
class Inference {
public:
  Inference(ModelEntry &entry, Value data, Value centre, const Pattern &pattern, bool exact = false)
      : entry(entry), b(entry.b), steps(entry.input("steps", binAxis)),
        observed(maskOf(entry, pattern.separable)), terms(entry, steps) {
    for (const auto &component : terms.components)
      processes.push_back(component->process());
    Policy policy = exact ? terms.exactPolicy() : terms.policy;
    std::optional<int64_t> rank = pattern.square ? std::nullopt : entry.model.actions.rank;
    if (pattern.square)
      entry.allowDense();
    entry.at(entry.model.components.front().position);
    filtered = ssm::FilterOp::create(b, ssm::PosteriorType::get(b.getContext()), data, processes,
                                     steps, observed, nd::subtract(b, terms.mean, centre),
                                     terms.shift, terms.noise, policy.kind, policy.actions,
                                     rank ? b.getI64IntegerAttr(*rank) : nullptr, pattern.square);
  }

  Value loss() const { return ssm::LossOp::create(b, entry.arrayType({}), filtered); }

  Value posterior(bool smoothed) const {
    return smoothed ? ssm::SmoothOp::create(b, filtered.getType(), filtered) : filtered;
  }

  ssm::MarginalsOp marginals(Value posterior) const {
    return ssm::MarginalsOp::create(b, entry.arrayType({trialAxis, binAxis, channelAxis}),
                                    entry.arrayType({binAxis, channelAxis}), posterior);
  }

  void outputMoments(Value posterior) const {
    ssm::MarginalsOp signal = marginals(posterior);
    entry.output("mean", terms.withMean(signal.getMean()));
    entry.output("variance", signal.getVariance());
    for (auto [component, process] : llvm::zip(entry.model.components, processes)) {
      if (component.kind != Component::Kind::Explicit)
        continue;
      auto states =
          ssm::StatesOp::create(b, entry.arrayType({trialAxis, binAxis, component.states()}),
                                entry.arrayType({binAxis, component.states()}), posterior, process);
      entry.output("states/" + component.name + "/mean", states.getMean());
      entry.output("states/" + component.name + "/variance", states.getVariance());
    }
  }

private:
  ModelEntry &entry;
  Builder &b;
  Value steps;
  Operator observed;
  ModelTerms terms;
  SmallVector<Value> processes;
  Value filtered;
};

void addJobs(ModuleOp module, const Model &model, const Pattern &pattern, Options options) {
  for (auto [job, name] :
       {std::pair(Job::Loss, "loss"), std::pair(Job::Gradient, "gradient"),
        std::pair(Job::Filter, "filter"), std::pair(Job::Smoother, "smoother")}) {
    ModelEntry entry(module, pattern.name + "." + name, model, job == Job::Gradient);
    Value data = entry.input("data", {trialAxis, binAxis, channelAxis},
                             options.singlePrecisionData ? entry.b.getF32Type() : Type());
    Inference inference(entry, data, entry.input("centre", channelAxis), pattern);
    if (job == Job::Loss || job == Job::Gradient)
      entry.output("loss", inference.loss());
    else
      inference.outputMoments(inference.posterior(job == Job::Smoother));
  }
}

/// Variances do not depend on the data, so this filters zeros, and the means are removed as unused.
void addExactVariance(ModuleOp module, const Model &model) {
  ModelEntry entry(module, "exact.variance", model);
  Value data = nd::fill(entry.b, {trialAxis, binAxis, channelAxis}, 0);
  Inference inference(entry, data, nd::fill(entry.b, channelAxis, 0),
                      {.name = {}, .separable = false, .square = true}, /*exact=*/true);
  entry.output("filter", inference.marginals(inference.posterior(false)).getVariance());
  entry.output("smoother", inference.marginals(inference.posterior(true)).getVariance());
}

} // namespace

void addFilterEntries(ModuleOp module, const Model &model, Options options) {
  ActionKind kind = model.actions.kind.value;
  bool hasField = model.has(Component::Kind::Field), truncates = model.actions.rank.has_value();
  // The lazy filter gains from separable gaps by keeping every bin, which needs a bounded rank.
  if ((options.reduce || (hasField && truncates)) && kind != ActionKind::Eigen)
    addJobs(module, model, {.name = "separable", .separable = true, .square = false}, options);
  bool square = spansChannels(model) && !truncates;
  addJobs(module, model, {.name = "scattered", .separable = false, .square = square}, options);
  if (hasField && !square)
    addJobs(module, model, {.name = "saturated", .separable = false, .square = true}, options);

  if (truncates || (kind != ActionKind::Exact && (kind != ActionKind::Loadings || hasField)))
    addExactVariance(module, model);
}

} // namespace cassmc::irgen
