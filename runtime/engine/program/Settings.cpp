#include "runtime/engine/program/Settings.h"

#include "runtime/base/Error.h"

#include <nlohmann/json.hpp>

namespace cassmc::runtime {
namespace {

using Tree = nlohmann::json;

template <typename T>
std::optional<T> numberAt(const Tree &object, const char *key) {
  const Tree value = object.value(key, Tree());
  return value.is_number() ? std::optional(value.get<T>()) : std::nullopt;
}

/// `spellings` are in the order of the enumerators.
template <typename Enum>
Enum choose(const Tree &value, std::initializer_list<const char *> spellings) {
  auto found = std::ranges::find(spellings, value.get<std::string>());
  if (found == spellings.end())
    fail(Status::Bug, "the runtime does not know the setting {}", value.dump());
  return static_cast<Enum>(found - spellings.begin());
}

CompilerSettings parseCompiler(const Tree &json) {
  return {json.at("version"), json.at("model_file"), json.at("target"),
          json.at("cpu"),     json.at("precision"),  json.at("reduce")};
}

InputSettings parseInput(const Tree &json) {
  const Tree &lags = json.at("lags");
  const int64_t first = lags.at("from"), last = lags.at("to");
  return {.name = json.at("name"),
          .kind = choose<InputSettings::Kind>(json.at("kind"),
                                              {"auto", "signal", "value", "category", "events"}),
          .firstLag = first,
          .lags = last - first + 1,
          .basis = numberAt<int64_t>(lags, "basis"),
          .owner = json.at("drives") == "channels" ? "observations" : json.at("drives"),
          .isFlat = json.at("prior") == "flat"};
}

ComponentSettings parseComponent(const Tree &json,
                                 const std::vector<std::vector<std::string>> &areas) {
  ComponentSettings component;
  component.name = json.at("name");
  component.kind = choose<ComponentSettings::Kind>(json.value("kind", "field"),
                                                   {"field", "factors", "explicit"});
  component.states = json.value("states", 1);
  component.startsDiffuse =
      !json.value(Tree::json_pointer("/matrices/diffuse"), Tree::array()).empty();
  const Tree labels = json.value("labels", Tree::array());
  for (int64_t area = 0; area < std::ssize(areas); ++area)
    if (std::find(labels.begin(), labels.end(), areas[area].front()) != labels.end())
      component.areas.push_back(area);
  component.isIdle = json.value("idle", false);
  return component;
}

TrainingSettings parseTraining(const Tree &json) {
  return {.start = choose<TrainingSettings::Start>(json.at("start"), {"pca", "random"}),
          .optimizer = choose<TrainingSettings::Optimizer>(json.at("optimizer"),
                                                           {"adam", "lbfgs", "newton"}),
          .learningRate = json.at("learning_rate"),
          .epochs = json.at("epochs"),
          .batchSize = numberAt<int64_t>(json, "batch_size"),
          .validation = json.at("validation"),
          .tolerance = json.at("tolerance"),
          .patience = json.at("patience")};
}

} // namespace

bool Settings::has(ComponentSettings::Kind kind) const {
  return std::ranges::count(components, kind, &ComponentSettings::kind) > 0;
}

int64_t Settings::stateSize(int64_t channels) const {
  int64_t size = 0;
  for (const ComponentSettings &component : components)
    size += component.states * (component.kind == ComponentSettings::Kind::Field ? channels : 1);
  return size;
}

TrainingSettings parseTrainingSettings(const std::string &json) {
  return parseTraining(Tree::parse(json));
}

Settings parseSettings(const std::string &json) {
  const Tree root = Tree::parse(json);
  const Tree &observations = root.at("observations");
  Settings settings;
  settings.compiler = parseCompiler(root.at("compiler"));
  settings.preprocessing = {
      numberAt<double>(observations, "smoothing"),
      choose<Transform>(observations.at("transform"), {"none", "anscombe", "sqrt", "log1p"})};

  if (observations.at("counts").is_boolean())
    settings.counts = observations.at("counts").get<bool>();
  settings.zeroMean = observations.at("mean") == "zero";
  settings.hasConditions = observations.at("mean") == "conditions";
  settings.hasTrend = observations.at("mean") == "trend" || settings.hasConditions;
  settings.noiseBlock = observations.value("noise_block", 1);
  root.value("areas", Tree::array()).get_to(settings.areas);
  for (const Tree &component : root.at("components"))
    settings.components.push_back(parseComponent(component, settings.areas));
  for (const Tree &input : root.value("inputs", Tree::array()))
    settings.inputs.push_back(parseInput(input));
  const Tree &actions = root.at("actions");
  settings.actionKind = choose<ActionKind>(
      actions.at("kind"), {"block", "dense", "random", "eigen", "exact", "loadings"});
  settings.actionCount = actions.at("count");
  settings.joinedLoadings = actions.value("joined_loadings", 0);
  settings.rank = numberAt<int64_t>(actions, "rank");
  settings.training = parseTraining(root.at("training"));
  return settings;
}

} // namespace cassmc::runtime
