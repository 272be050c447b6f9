#include "tests/conformance/Models.h"

#include "tests/conformance/Target.h"

#include <algorithm>
#include <array>
#include <iterator>
#include <sstream>

namespace cassmc::conformance {
namespace {

using reference::Kernel;
using reference::Kind;

const char *spell(Kernel kernel) {
  return std::array{"matern12", "matern32", "matern52", "rbf",
                    "independent"}[static_cast<size_t>(kernel)];
}

const char *spell(Actions actions) {
  return std::array{
      "block", "dense", "random", "eigen", "exact", "loadings"}[static_cast<size_t>(actions)];
}

const char *spell(Sharing sharing) { return sharing == Sharing::Shared ? "shared" : "per-channel"; }

const char *spell(Mean mean) {
  return std::array{"zero", "per-channel", "trend", "conditions"}[static_cast<size_t>(mean)];
}

bool machineRuns(const Build &build) {
  return build.cpu != "x86-64-v3" ||
         (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"));
}

void writeTime(const reference::TimeKernel &time, std::ostream &text) {
  if (time.oscillates) {
    text << "time.kernel = 'oscillator'\n";
    return;
  }
  text << "time.kernel = ["
       << std::array{"'matern',", "'rbf',", "'white',", ""}[static_cast<size_t>(time.fade)]
       << (time.hasCosine       ? "'cosine'"
           : time.harmonics > 0 ? "'periodic'"
                                : "")
       << "]\n";
  if (time.hasLengthscale())
    text << "time.order = " << time.order << "\n";
  if (time.harmonics > 0)
    text << "time.harmonics = " << time.harmonics << "\n";
}

void writeComponent(const ComponentSpec &component, std::ostream &text) {
  text << "[[component]]\nname = '" << component.name << "'\n";
  Words labels;
  for (size_t area : component.areas)
    labels.push_back(std::to_string(area) + ",");
  if (!labels.empty())
    text << "labels = [" << join(labels) << "]\n";
  if (component.kind == Kind::Explicit) {
    // This only tells the size: the fit file has the values.
    text << "drift = [" << join(Words(component.size, "0,")) << "]\n";
    if (component.isDiffuse)
      text << "initial_covariance = [[inf, 0, 0], [0, inf, 0], [0, 0, 1]]\n";
    return;
  }
  writeTime(component.time, text);
  if (component.hasOwnTimes)
    text << "time.lengthscale = 'per-channel'\n";
  if (component.kind == Kind::Factors) {
    text << "factors = " << component.size << "\n";
    return;
  }
  text << "space.kernel = '" << spell(component.space) << "'\n"
       << "space.scale = '" << spell(component.scale) << "'\n";
  if (component.space != Kernel::Independent)
    text << "space.dimensions = " << component.size << "\n";
  if (component.sharesLengthscale)
    text << "space.lengthscale = 'shared'\n";
  if (component.hasLabels)
    text << "space.positions = 'labels'\n";
  if (component.isGiven)
    text << "space.positions = 'given'\n";
  if (component.inducing > 0)
    text << "space.inducing = " << component.inducing << "\n";
}

ComponentSpec field(reference::TimeKernel time, Kernel space, size_t dimensions,
                    Sharing scale = Sharing::PerChannel) {
  return {{"field", Kind::Field, time, space}, dimensions, scale};
}

ComponentSpec independent(reference::TimeKernel time, Sharing scale) {
  return {{"own", Kind::Field, time, Kernel::Independent}, 0, scale};
}

ComponentSpec ownTimes(reference::TimeKernel time) {
  return {{"cells", Kind::Field, time, Kernel::Independent, /*hasOwnTimes=*/true}};
}

ComponentSpec factors(size_t count, reference::TimeKernel time) {
  return {{"latents", Kind::Factors, time}, count};
}

ComponentSpec matrices(size_t states) { return {{"state", Kind::Explicit}, states}; }

ComponentSpec named(std::string name, ComponentSpec component) {
  component.name = std::move(name);
  return component;
}

ComponentSpec withLabels(ComponentSpec component) {
  component.hasLabels = true;
  return component;
}

ComponentSpec inAreas(std::vector<size_t> areas, ComponentSpec component) {
  component.areas = std::move(areas);
  return component;
}

ComponentSpec given(ComponentSpec component) {
  component.isGiven = true;
  return component;
}

ComponentSpec withInducing(size_t points, ComponentSpec component) {
  component.inducing = points;
  return component;
}

} // namespace

Words Build::flags() const {
  Words words{"--precision", precision == Precision::F64 ? "f64" : "mixed", "--cpu", cpu};
  if (decouple)
    words.emplace_back("--decouple");
  return reduce ? words : words + Words{"--no-reduce"};
}

bool ModelSpec::has(Kind kind) const {
  return std::ranges::count(components, kind, &ComponentSpec::kind) > 0;
}

size_t ModelSpec::stateSize(size_t channels) const {
  size_t size = 0;
  for (const ComponentSpec &component : components)
    size += (component.kind == Kind::Field ? channels : component.size) *
            (component.kind == Kind::Explicit ? 1 : component.time.order + 1);
  return size;
}

bool ModelSpec::losesNothing() const {
  return !rank &&
         (actions == Actions::Exact || (actions == Actions::Loadings && !has(Kind::Field)));
}

std::string ModelSpec::toml() const {
  std::ostringstream text;
  if (takesNewtonSteps)
    text << "training.optimizer = 'newton'\n";
  text << "[observations]\nmean = '" << spell(mean) << "'\n";
  if (likelihood == Likelihood::Poisson)
    text << "likelihood = 'poisson'\n";
  else if (likelihood == Likelihood::DispersedPoisson)
    text << "likelihood = 'poisson'\ndispersion = 'per-channel'\n";
  else if (likelihood == Likelihood::NegativeBinomial)
    text << "likelihood = 'negative-binomial'\n";
  else if (noiseBlock > 1)
    text << "noise.block_size = " << noiseBlock << "\n";
  else
    text << "noise = '" << spell(noise) << "'\n";
  for (const ComponentSpec &component : components)
    writeComponent(component, text);
  for (const reference::Input &input : inputs)
    text << "[[input]]\nname = '" << input.name << "'\nlags = { from = " << input.firstLag
         << ", to = " << input.lastLag << " }\ndrives = '"
         << (input.drives.empty() ? "channels" : input.drives) << "'\n";
  if (actions == Actions::Block && local == 0 &&
      std::ranges::any_of(components, &ComponentSpec::hasOwnTimes))
    return text.str(); // They are the default, and have no effect.
  text << "[actions]\nkind = " << (joinedLoadings > 0 ? "['loadings', '" : "'") << spell(actions)
       << (joinedLoadings > 0 ? "']\n" : "'\n");
  if (actions != Actions::Exact && actions != Actions::Loadings)
    text << "count = " << actionCount << "\n";
  if (rank)
    text << "rank = " << *rank << "\n";
  if (local > 0)
    text << "local = " << local << "\n";
  if (keepsSubspace)
    text << "gaps = 'subspace'\n";
  return text.str();
}

std::vector<Build> ModelSpec::builds() const {
  std::vector<Build> result{Build{}};
  std::ranges::copy_if(variants, std::back_inserter(result), [&](const Build &build) {
    return machineRuns(build) && !Target::current().skips(build);
  });
  for (Build &build : result)
    build.decouplesLoss = trainsOnPatches && components.size() == 1;
  return result;
}

const std::vector<ModelSpec> &coveringModels() {
  using enum Kernel;
  using enum Actions;
  using reference::matern;
  using reference::oscillator;
  constexpr Sharing shared = Sharing::Shared;
  const Build lazy{.reduce = false};
  const Build decoupled{.decouple = true};
  const Build mixed{.precision = Precision::Mixed};
  const Build mixedSse2{.precision = Precision::Mixed, .cpu = "x86-64"};
  const Build mixedAvx2{.precision = Precision::Mixed, .cpu = "x86-64-v3"};

  // Compiling takes most of the suite's time, so a new feature should join a row where it can.
  // Rows without a lazy build still run the lazy filter whenever single entries are missing.
  // clang-format off
  static const std::vector<ModelSpec> models{
      {.name = "block20", .components = {field(matern(1), Matern32, 3)},
       .actions = Block, .actionCount = 20, .variants = {lazy, decoupled, mixed}},
      {.name = "dense8", .components = {field(matern(1), Rbf, 2)},
       .actions = Dense, .actionCount = 8, .variants = {decoupled, mixedAvx2}},
      // Outgrows a GPU's shared memory.
      {.name = "block33", .components = {field(oscillator, Rbf, 4)},
       .actions = Block, .actionCount = 33, .variants = {decoupled}},
      {.name = "exact",
       .components = {field(matern(1), Matern52, 1, shared), independent(matern(0), shared)},
       .actions = Exact, .mean = Mean::Zero, .noiseBlock = 3},
      {.name = "truncated", .components = {field(matern(1), Matern52, 2, shared)},
       .actions = Block, .actionCount = 4, .rank = 5, .mean = Mean::Trend, .noise = shared,
       .variants = {lazy}},
      {.name = "inducing", .components = {withInducing(4, field(matern(2), Matern32, 2))},
       .actions = Random, .actionCount = 1, .mean = Mean::Trend, .noiseBlock = 3,
       .variants = {decoupled, mixed}},
      {.name = "dense20", .components = {field(matern(0), Matern52, 5, shared)},
       .actions = Dense, .actionCount = 20, .noise = shared, .variants = {decoupled}},
      // It has as many lanes as channels.
      {.name = "kalman", .components = {field(matern(1), Matern32, 2)},
       .actions = Exact, .variants = {decoupled}},
      {.name = "gpfa",
       .components = {factors(2, matern(9)), named("rhythms", factors(3, oscillator))},
       .actions = Loadings, .actionCount = 5, .noiseBlock = 4},
      {.name = "matrices", .components = {matrices(2)},
       .actions = Loadings, .actionCount = 2, .mean = Mean::Zero, .variants = {mixedSse2}},
      {.name = "every_kind",
       .components = {withLabels(field(matern(0), Matern12, 2)), factors(2, matern(1)),
                      independent(matern(0), Sharing::PerChannel), matrices(3)},
       .actions = Block, .actionCount = 3, .rank = 6},
      {.name = "eigen", .components = {field(matern(0), Matern12, 2)},
       .actions = Eigen, .actionCount = 3, .mean = Mean::Trend, .noiseBlock = 2},
      {.name = "loadings", .components = {factors(2, matern(2)), field(matern(0), Matern12, 3)},
       .actions = Loadings, .actionCount = 2, .rank = 8, .mean = Mean::Trend},
      {.name = "joined", .components = {field(matern(0), Matern32, 2), factors(2, matern(1))},
       .actions = Block, .actionCount = 3, .joinedLoadings = 2, .variants = {mixed}},
      // One field's patches run in lanes, and those of a sum as coupled filters.
      {.name = "local", .components = {given(field(matern(1), Matern52, 2))},
       .actions = Block, .actionCount = 3, .local = 5, .trainsOnPatches = true, .variants = {mixed}},
      {.name = "local_sum",
       .components = {withInducing(4, given(field(matern(0), Matern32, 3, shared))),
                      independent(matern(0), Sharing::PerChannel)},
       .actions = Dense, .actionCount = 2, .local = 4, .trainsOnPatches = true, .noise = shared},
      {.name = "local_joined", .components = {factors(1, matern(1)), field(matern(0), Rbf, 2)},
       .actions = Block, .actionCount = 2, .joinedLoadings = 1, .local = 4, .mean = Mean::Trend},
  };
  // clang-format on
  return models;
}

std::vector<ModelSpec> countModels() {
  using reference::matern;
  // clang-format off
  return {
      {.name = "poisson_factors", .components = {factors(3, matern(2))},
       .actions = Actions::Loadings, .actionCount = 3, .likelihood = Likelihood::DispersedPoisson,
       .variants = {Build{.precision = Precision::Mixed}}},
      {.name = "negative_binomial", .components = {factors(2, matern(1))},
       .actions = Actions::Loadings, .actionCount = 2, .mean = Mean::Trend,
       .likelihood = Likelihood::NegativeBinomial,
       .variants = {Build{.precision = Precision::Mixed}}},
      {.name = "poisson_field",
       .components = {field(matern(1), Kernel::Matern32, 2), factors(2, reference::oscillator)},
       .actions = Actions::Block, .actionCount = 3, .mean = Mean::Trend,
       .likelihood = Likelihood::Poisson},
      {.name = "poisson_exact",
       .components = {field(matern(0), Kernel::Matern12, 2), factors(1, matern(1))},
       .actions = Actions::Exact, .likelihood = Likelihood::Poisson},
      {.name = "poisson_joined",
       .components = {factors(1, matern(0)), field(matern(0), Kernel::Rbf, 2)},
       .actions = Actions::Dense, .actionCount = 2, .joinedLoadings = 1, .mean = Mean::Trend,
       .likelihood = Likelihood::Poisson},
  };
  // clang-format on
}

ModelSpec narrowingModel() {
  return {.name = "eight_factors",
          .components = {factors(8, reference::matern(1))},
          .actions = Actions::Loadings,
          .actionCount = 8,
          .mean = Mean::Trend,
          .likelihood = Likelihood::DispersedPoisson,
          .takesNewtonSteps = true};
}

std::vector<ModelSpec> ownProcessModels() {
  using reference::matern;
  constexpr Sharing each = Sharing::PerChannel;
  // clang-format off
  return {
      // Processes of one state each have diagonal transitions.
      {.name = "calcium", .components = {factors(2, matern(0)), ownTimes(matern(0)), independent(matern(0), each)},
       .actions = Actions::Loadings, .actionCount = 2, .variants = {Build{.precision = Precision::Mixed}}},
      {.name = "own_smooth",
       .components = {factors(1, reference::oscillator), ownTimes(matern(1)),
                      named("slow", factors(1, matern(2)))},
       .actions = Actions::Loadings, .actionCount = 2, .mean = Mean::Trend, .noise = Sharing::Shared},
      {.name = "own_alone", .components = {ownTimes(matern(2)), independent(reference::oscillator, each)},
       .actions = Actions::Block, .actionCount = 20},
      {.name = "own_exact", .components = {ownTimes(matern(1)), matrices(1)},
       .actions = Actions::Exact, .noiseBlock = 2},
      {.name = "own_local",
       .components = {given(field(matern(0), Kernel::Matern32, 2)), ownTimes(matern(1)), factors(1, matern(0))},
       .actions = Actions::Block, .actionCount = 2, .local = 4, .trainsOnPatches = true},
  };
  // clang-format on
}

std::vector<ModelSpec> kernelModels() {
  using enum reference::Fade;
  ComponentSpec round = field({.order = 5, .fade = Rbf}, Kernel::Matern32, 3);
  round.sharesLengthscale = true;
  // clang-format off
  return {
      {.name = "kernels",
       .components = {factors(2, {.fade = Never, .harmonics = 2}), named("flicker", factors(1, {.fade = White})),
                      named("tone", factors(1, {.order = 1, .hasCosine = true}))},
       .actions = Actions::Loadings, .actionCount = 4},
      {.name = "rbf_field", .components = {round},
       .actions = Actions::Exact, .variants = {Build{.decouple = true}}},
      {.name = "products",
       .components = {independent({.order = 1, .harmonics = 1}, Sharing::Shared),
                      field({.fade = White}, Kernel::Rbf, 2), factors(2, {.order = 4, .fade = Rbf, .hasCosine = true})},
       .actions = Actions::Exact},
  };
  // clang-format on
}

std::vector<ModelSpec> diffuseModels() {
  ComponentSpec open = matrices(3);
  open.isDiffuse = true;
  return {{.name = "diffuse",
           .components = {factors(1, reference::matern(1)), open},
           .actions = Actions::Loadings,
           .actionCount = 4},
          {.name = "diffuse_field",
           .components = {open, field(reference::matern(0), Kernel::Matern32, 2)},
           .actions = Actions::Exact}};
}

std::vector<ModelSpec> steadyModels() {
  using reference::matern;
  // clang-format off
  return {
      {.name = "steady_field", .components = {field(matern(1), Kernel::Matern32, 2)},
       .actions = Actions::Block, .actionCount = 3, .keepsSubspace = true, .mean = Mean::Trend},
      {.name = "steady_joined", .components = {field(matern(0), Kernel::Rbf, 2), factors(1, matern(1))},
       .actions = Actions::Dense, .actionCount = 2, .joinedLoadings = 1, .keepsSubspace = true,
       .variants = {Build{.precision = Precision::Mixed}}},
      {.name = "steady_factors", .components = {factors(3, matern(1))},
       .actions = Actions::Loadings, .actionCount = 3, .keepsSubspace = true},
  };
  // clang-format on
}

std::vector<ModelSpec> experimentModels() {
  using reference::matern;
  const std::vector<reference::Input> both{
      {"sound", -1, 1, 2}, {"speed", 0, 2, 1, "latents"}, {"light"}};
  const Build mixed{.precision = Precision::Mixed};
  // clang-format off
  return {
      {.name = "areas",
       .components = {inAreas({0}, factors(2, matern(1))), inAreas({0, 1}, field(matern(0), Kernel::Matern32, 2))},
       .actions = Actions::Dense, .actionCount = 3, .mean = Mean::Trend, .inputs = both},
      {.name = "conditions",
       .components = {factors(2, matern(1)), inAreas({0}, named("rhythms", factors(1, reference::oscillator)))},
       .actions = Actions::Loadings, .actionCount = 3, .mean = Mean::Conditions, .inputs = both,
       .variants = {mixed}},
      {.name = "field_conditions", .components = {field(matern(1), Kernel::Matern32, 2)},
       .actions = Actions::Block, .actionCount = 3, .mean = Mean::Conditions, .inputs = {both[0]},
       .variants = {Build{.decouple = true}}},
      {.name = "count_conditions",
       .components = {factors(2, matern(1)), inAreas({0}, named("private", factors(1, matern(0))))},
       .actions = Actions::Loadings, .actionCount = 3, .mean = Mean::Conditions,
       .likelihood = Likelihood::DispersedPoisson, .inputs = both, .variants = {mixed}},
      {.name = "calcium_conditions", .components = {factors(2, matern(0)), ownTimes(matern(0))},
       .actions = Actions::Loadings, .actionCount = 2, .mean = Mean::Conditions, .inputs = both},
      {.name = "local_inputs", .components = {given(field(matern(0), Kernel::Matern32, 2))},
       .actions = Actions::Block, .actionCount = 2, .local = 4, .trainsOnPatches = true, .inputs = {both[0]}},
  };
  // clang-format on
}

std::vector<ModelSpec> modelsWhere(const std::function<bool(const ModelSpec &)> &holds) {
  std::vector<ModelSpec> models;
  std::ranges::copy_if(coveringModels(), std::back_inserter(models), holds);
  return models;
}

const ModelSpec &modelNamed(const std::string &name) {
  return *std::ranges::find(coveringModels(), name, &ModelSpec::name);
}

std::vector<ModelSpec> modelsWith(Actions actions) {
  return modelsWhere([&](const ModelSpec &model) { return model.actions == actions; });
}

std::vector<ModelSpec> tiledModels() { return {modelNamed("block20"), modelNamed("dense8")}; }

} // namespace cassmc::conformance
