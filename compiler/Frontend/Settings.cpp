#include "compiler/Frontend/Settings.h"

#include "compiler/Frontend/Parameters.h"
#include "compiler/Frontend/Spelling.h"

#include <nlohmann/json.hpp>

#include <filesystem>

namespace cassmc::frontend {
namespace {

using Json = nlohmann::ordered_json;

template <typename T>
Json orNull(const std::optional<T> &value) {
  return value ? Json(*value) : Json(nullptr);
}

Json orNull(const std::vector<double> &values) {
  return values.empty() ? Json(nullptr) : Json(values);
}

Json toJson(const Observations &observations) {
  Counts counts = observations.counts;
  return {{"likelihood", spell(observations.likelihood)},
          {"transform", spell(observations.transform)},
          {"counts", counts == Counts::Auto ? Json("auto") : Json(counts == Counts::Yes)},
          {"smoothing",
           observations.learnsSmoothing ? Json("learned") : orNull(observations.smoothing)},
          {"mean", spell(observations.mean.value)},
          {"noise", spell(observations.noise.value)},
          {"noise_block", observations.noiseBlock},
          {"dispersion", spell(observations.dispersion)}};
}

/// The starting values of a component's parameters, where all entries have one.
struct StatedValues {
  std::vector<double> all(std::string_view key) const {
    std::vector<double> values;
    if (auto found = model.knowledge.find(owner + '/' + std::string(key));
        found != model.knowledge.end())
      for (const cassmc_knowledge &known : found->second)
        values.push_back(known.value);
    return std::ranges::any_of(values, [](double value) { return std::isnan(value); })
               ? std::vector<double>()
               : values;
  }

  /// One number, if they are the same.
  Json operator()(std::string_view key) const {
    const std::vector<double> values = all(key);
    return !values.empty() && std::ranges::count(values, values.front()) == std::ssize(values)
               ? Json(values.front())
               : orNull(values);
  }

  const Model &model;
  const std::string &owner;
};

Json toJson(const Time &time, const StatedValues &stated) {
  const bool hasOrder = time.kernel.value <= TimeKernel::Rbf;
  Json json = {{"kernel", time.cycle && hasOrder
                              ? Json::array({spell(*time.cycle), spell(time.kernel.value)})
                              : Json(spell(time.kernel.value))},
               {"order", hasOrder ? Json(time.order) : Json(nullptr)},
               {"lengthscale", time.perChannel ? Json("per-channel") : stated("time/lengthscale")},
               {"period", stated("time/period")}};
  if (time.cycle == TimeKernel::Periodic)
    json["harmonics"] = time.harmonics;
  return json;
}

Json toJson(const Space &space, const StatedValues &stated) {
  return {{"kernel", spell(space.kernel.value)},
          {"positions", spell(space.positions.value)},
          {"dimensions", space.dimensions},
          {"scale", spell(space.scale.value)},
          {"lengthscale",
           space.sharesLengthscale ? Json("shared") : orNull(stated.all("space/lengthscale"))},
          {"inducing", orNull(space.inducing)}};
}

Json toJson(const Matrices &matrices) {
  return {{"transition", matrices.transition},
          {"drift", matrices.drift},
          {"process_noise", matrices.processNoise},
          {"initial_mean", matrices.initialMean},
          {"initial_covariance", matrices.initialCovariance},
          {"diffuse", matrices.diffuse},
          {"observation", orNull(matrices.observation)}};
}

Json toJson(const Component &component, const Model &model) {
  const StatedValues stated{model, component.name};
  Json json = {{"name", component.name},
               {"kind", spell(component.kind)},
               {"states", component.states()},
               {"labels", component.labels},
               {"idle", component.isIdle}};
  switch (component.kind) {
  case Component::Kind::Field:
    json["time"] = toJson(component.time, stated);
    json["space"] = toJson(component.space, stated);
    break;
  case Component::Kind::Factors:
    json["time"] = toJson(component.time, stated);
    json["factors"] = component.factors;
    break;
  case Component::Kind::Explicit:
    json["matrices"] = toJson(component.matrices);
    break;
  }
  return json;
}

Json componentsOf(const Model &model) {
  Json list = Json::array();
  for (const Component &component : model.components)
    list.push_back(toJson(component, model));
  return list;
}

Json inputsOf(const Model &model) {
  Json list = Json::array();
  for (const Input &input : model.inputs)
    list.push_back(
        {{"name", input.name},
         {"kind", spell(input.kind)},
         {"lags",
          {{"from", input.firstLag}, {"to", input.lastLag}, {"basis", orNull(input.basis)}}},
         {"drives", input.drives.empty() ? "channels" : input.drives},
         {"prior", spell(input.prior)}});
  return list;
}

/// For each parameter of which the file gives more than a start, its entries as
/// [value, min, max, fixed, the prior's centre, its sharpness, whether it is in logs].
Json knowledgeOf(const Model &model) {
  Json list = Json::array();
  for (const Parameter &parameter : parametersOf(model)) {
    auto saysMore = [](const cassmc_knowledge &known) {
      return known.fixed || known.prior_sharpness > 0 || isBounded(known);
    };
    if (std::ranges::none_of(parameter.knowledge, saysMore) ||
        (parameter.declaration->matrix && parameter.isNeverLearned))
      continue;
    Json entries = Json::array();
    for (const cassmc_knowledge &known : parameter.knowledge)
      entries.push_back({known.value, known.least, known.most, known.fixed != 0, known.prior_centre,
                         known.prior_sharpness, known.prior_in_logs != 0});
    list.push_back({{"parameter", parameter.path()}, {"entries", entries}});
  }
  return list;
}

Json toJson(const Actions &actions) {
  return {{"kind", spell(actions.kind.value)},
          {"count", actions.count},
          {"joined_loadings", actions.joinedLoadings},
          {"local", orNull(actions.local)},
          {"rank", orNull(actions.rank)},
          {"gaps", spell(actions.gaps)}};
}

Json toJson(const Training &training) {
  return {{"start", spell(training.start)},
          {"optimizer", spell(training.optimizer)},
          {"learning_rate", training.learningRate},
          {"epochs", training.epochs},
          {"batch_size", orNull(training.batchSize)},
          {"validation", training.validation},
          {"tolerance", training.tolerance},
          {"patience", training.patience},
          {"fixed", training.fixed}};
}

} // namespace

std::string settingsJson(const Model &model, const CompilerSettings &compiler) {
  Json settings = {{"compiler",
                    {{"version", compiler.version},
                     {"model_file", std::filesystem::path(model.path).filename().string()},
                     {"target", compiler.target},
                     {"cpu", compiler.cpu},
                     {"precision", compiler.precision},
                     {"reduce", compiler.reduce},
                     {"decouple", compiler.decouple}}},
                   {"observations", toJson(model.observations)},
                   {"components", componentsOf(model)},
                   {"inputs", inputsOf(model)},
                   {"areas", Json::array_t(model.areas.begin(), model.areas.end())},
                   {"actions", toJson(model.actions)},
                   {"known", knowledgeOf(model)},
                   {"training", toJson(model.training)}};
  // A file name need not be valid UTF-8.
  return settings.dump(/*indent=*/-1, ' ', /*ensure_ascii=*/false, Json::error_handler_t::replace);
}

} // namespace cassmc::frontend
