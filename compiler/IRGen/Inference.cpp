#include "compiler/IRGen/Inference.h"

using namespace mlir;

namespace cassmc::irgen {

using nd::binAxis, nd::channelAxis, nd::trialAxis;

static Operator maskOf(ModelEntry &entry, bool separable) {
  Builder &b = entry.b;
  if (!separable)
    return linop::diagonal(b, entry.input("observed", {binAxis, channelAxis}));
  Operator bins = linop::diagonal(b, entry.input("observed_bins", binAxis));
  return kron(bins, linop::diagonal(b, entry.input("observed_channels", channelAxis)));
}

std::string Pattern::entryFor(Job job) const {
  constexpr std::array jobs{"loss", "gradient", "filter", "smoother"};
  return (name + "." + jobs.at(static_cast<size_t>(job))).str();
}

Inference::Inference(ModelEntry &entry, const Pattern &pattern, Options options)
    : Inference(entry, pattern,
                {entry.input("data", {trialAxis, binAxis, channelAxis},
                             options.singlePrecisionData ? entry.b.getF32Type() : Type()),
                 entry.input("centre", channelAxis), true},
                Actions::Own) {}

Inference::Inference(ModelEntry &entry, const Pattern &pattern, Actions actions)
    : Inference(entry, pattern,
                {nd::fill(entry.b, {trialAxis, binAxis, channelAxis}, 0),
                 nd::fill(entry.b, channelAxis, 0), false},
                actions) {}

Inference::Inference(ModelEntry &entry, const Pattern &pattern, Data data, Actions actions)
    : entry(entry), b(entry.b), steps(entry.input("steps", binAxis)),
      observed(maskOf(entry, pattern.separable)),
      terms(entry, steps, {.ofEach = data.isGiven, .doubts = true}) {
  for (const auto &component : terms.components)
    processes.push_back(component->process());
  Policy policy = actions == Actions::All ? terms.exactPolicy() : terms.policy;
  std::optional<int64_t> rank = pattern.square ? std::nullopt : entry.model.actions.rank;
  if (pattern.square)
    entry.allowDense();
  Value gapped, missing;
  if (pattern.steady) {
    gapped =
        linop::selection(b, entry.input("gapped_singles", {nd::gappedPatchAxis, 1}, b.getI32Type()),
                         /*distinct=*/true);
    missing = entry.input("missing", {binAxis, nd::gappedPatchAxis});
  }
  entry.at(entry.model.components.front().position);
  filtered = ssm::FilterOp::create(
      b, ssm::PosteriorType::get(b.getContext()), data.values, processes, steps, observed,
      nd::subtract(b, terms.mean, data.centre),
      llvm::map_to_vector(terms.shifts, std::mem_fn(&Shift::course)),
      llvm::map_to_vector(terms.shifts, std::mem_fn(&Shift::weights)), terms.noise, policy.kind,
      policy.actions, gapped, missing, rank ? b.getI64IntegerAttr(*rank) : nullptr, pattern.square);
}

Value Inference::loss() const { return ssm::LossOp::create(b, entry.arrayType({}), filtered); }

Value Inference::conditioned(Value posterior, Job job) const {
  return job == Job::Smoother ? ssm::SmoothOp::create(b, posterior.getType(), posterior)
                              : posterior;
}

Moments Inference::marginals(Value posterior, Value shares) const {
  auto op = ssm::MarginalsOp::create(b, entry.arrayType({trialAxis, binAxis, channelAxis}),
                                     entry.arrayType({binAxis, channelAxis}), posterior, shares);
  Value variance = op.getVariance();
  for (const Latents &own : terms.latents)
    if (own.known) {
      Value loadings = own.loadings.toArray();
      variance =
          nd::add(b, variance,
                  nd::einsum(b, "tk,ik->ti",
                             {terms.varianceBeyond(own), nd::multiply(b, loadings, loadings)}));
    }
  return {op.getMean(), variance};
}

void Inference::outputSignal(const Moments &signal, Value shares) const {
  entry.output("mean", terms.withMean(signal.mean, shares));
  entry.output("variance", signal.variance);
}

void Inference::outputVariances(Value posterior) const {
  entry.output("filter", marginals(posterior).variance);
  entry.output("smoother", marginals(conditioned(posterior, Job::Smoother)).variance);
}

void Inference::outputStates(Value posterior) const {
  // The filter computes with the probes, so they come before it.
  SmallVector<Operator> probes;
  {
    OpBuilder::InsertionGuard guard(b);
    b.setInsertionPoint(filtered.getDefiningOp());
    probes = terms.probes();
  }
  for (auto [index, component, process, probe] :
       llvm::enumerate(entry.model.components, processes, probes)) {
    if (!probe || component.isIdle)
      continue;
    const int64_t count = probe.rows().front();
    auto states =
        ssm::StatesOp::create(b, entry.arrayType({trialAxis, binAxis, count}),
                              entry.arrayType({binAxis, count}), posterior, process, probe);
    Value mean = states.getMean(), variance = states.getVariance();
    if (Value units = terms.components[index]->probeUnits()) {
      mean = nd::einsum(b, "btk,k->btk", {mean, units});
      variance = nd::einsum(b, "tk,k,k->tk", {variance, units, units});
    }
    const Latents *own = terms.latentsOf(index);
    if (own && own->mean)
      mean = nd::map(b, "btk," + nd::rowsOver(own->mean) + "k->btk", {mean, own->mean},
                     [](Expr departure, Expr prior) { return departure + prior; });
    if (own && own->known)
      variance = nd::add(b, variance, terms.varianceBeyond(*own));
    const bool isExplicit = component.kind == frontend::Component::Kind::Explicit;
    const std::string name = (isExplicit ? "states/" : "factors/") + component.name;
    entry.output(name + "/mean", mean);
    entry.output(name + "/variance", variance);
  }
}

} // namespace cassmc::irgen
