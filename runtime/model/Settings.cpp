#include "runtime/model/Settings.h"

#include "runtime/support/Error.h"
#include "runtime/support/Text.h"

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

ComponentSettings parseComponent(const Tree &json) {
  ComponentSettings component;
  component.name = json.at("name");
  component.kind = choose<ComponentSettings::Kind>(json.value("kind", "field"),
                                                   {"field", "factors", "explicit"});
  component.states = json.value("states", 1);
  if (json.contains("space") && json.at("space").at("kernel") != "independent")
    component.positions = choose<ComponentSettings::Positions>(json.at("space").at("positions"),
                                                               {"learned", "given", "labels"});

  auto state = [&](const std::string &name, const Tree &value) {
    if (!value.is_null())
      component.stated[name] =
          value.is_array() ? value.get<std::vector<double>>() : std::vector{value.get<double>()};
  };
  for (const std::string name : {"time/lengthscale", "time/period", "space/lengthscale"})
    state(name, json.value(Tree::json_pointer("/" + name), Tree()));
  if (json.contains("matrices"))
    for (const auto &[name, value] : json.at("matrices").items())
      state(name, value);
  return component;
}

TrainingSettings parseTraining(const Tree &json) {
  return {.start = choose<TrainingSettings::Start>(json.at("start"), {"pca", "random"}),
          .optimizer = choose<TrainingSettings::Optimizer>(json.at("optimizer"), {"adam", "lbfgs"}),
          .learningRate = json.at("learning_rate"),
          .epochs = json.at("epochs"),
          .batchSize = numberAt<int64_t>(json, "batch_size"),
          .validation = json.at("validation"),
          .tolerance = json.at("tolerance"),
          .patience = json.at("patience"),
          .fixed = json.at("fixed").get<std::vector<std::string>>()};
}

/// The settings without those that only steer training or say where it starts.
Tree structureOf(Tree settings) {
  const std::vector<std::string> fixed = parseTraining(settings.at("training")).fixed;
  settings.erase("compiler");
  settings.erase("training");
  settings.at("observations").erase("counts");
  Tree &actions = settings.at("actions");
  actions.erase("rank");
  if (actions.at("kind") == "exact")
    actions.erase("count");
  for (Tree &component : settings.at("components")) {
    for (const char *kernel : {"time", "space"})
      if (component.contains(kernel))
        for (const char *start : {"lengthscale", "period"})
          component[kernel].erase(start);
    const Tree matrices = component.value("matrices", Tree::object());
    for (const auto &[key, value] : matrices.items())
      if (std::ranges::count(fixed, component.at("name").get<std::string>() + '/' + key) == 0)
        component["matrices"].erase(key);
  }
  return settings;
}

std::string describeSetting(const Tree &value) {
  if (value.is_array() && (value.size() > 9 || (!value.empty() && value.front().is_object())))
    return "a list of " + counted(std::ssize(value), "item");
  return value.is_null() ? "not set" : value.dump();
}

/// A key that only one side has is skipped: it does not matter, or a later release added it.
void compare(const Tree &ofFit, const Tree &ofModel, const std::string &path,
             std::vector<std::string> &differences) {
  if (ofFit.is_object() && ofModel.is_object()) {
    for (const auto &[key, value] : ofModel.items())
      if (ofFit.contains(key))
        compare(ofFit[key], value, path.empty() ? key : fmt::format("{}.{}", path, key),
                differences);
  } else if (ofFit.is_array() && ofModel.is_array() && ofFit.size() == ofModel.size()) {
    // One differing entry of a matrix says enough.
    const size_t earlier = differences.size();
    for (size_t index = 0; index < ofModel.size(); ++index)
      if (ofModel[index].is_object() || differences.size() == earlier)
        compare(ofFit[index], ofModel[index], fmt::format("{}[{}]", path, index), differences);
  } else if (ofFit != ofModel) {
    differences.push_back(fmt::format("{} is {} in the fit and {} here", path,
                                      describeSetting(ofFit), describeSetting(ofModel)));
  }
}

} // namespace

const ComponentSettings &Settings::componentOf(const std::string &parameter) const {
  for (const ComponentSettings &component : components)
    if (parameter.starts_with(component.name + "/"))
      return component;
  fail(Status::Bug, "the parameter {} belongs to no component", parameter);
}

bool Settings::has(ComponentSettings::Kind kind) const {
  return std::ranges::count(components, kind, &ComponentSettings::kind) > 0;
}

int64_t Settings::stateSize(int64_t channels) const {
  int64_t size = 0;
  for (const ComponentSettings &component : components)
    size += component.states * (component.kind == ComponentSettings::Kind::Field ? channels : 1);
  return size;
}

Settings parseSettings(const std::string &json) {
  const Tree root = Tree::parse(json);
  const Tree &observations = root.at("observations");
  Settings settings;
  settings.compiler = parseCompiler(root.at("compiler"));
  settings.preprocessing = {
      numberAt<double>(observations, "smoothing"),
      choose<Transform>(observations.at("transform"), {"none", "anscombe", "sqrt", "log1p"})};
  settings.learnsSmoothing = observations.at("smoothing") == "learned";
  if (observations.at("counts").is_boolean())
    settings.counts = observations.at("counts").get<bool>();
  settings.poisson = observations.at("likelihood") == "poisson";
  if (settings.poisson)
    settings.counts = true;
  settings.zeroMean = observations.at("mean") == "zero";
  settings.hasTrend = observations.at("mean") == "trend";
  settings.noiseBlock = observations.value("noise_block", 1);
  for (const Tree &component : root.at("components"))
    settings.components.push_back(parseComponent(component));
  const Tree &actions = root.at("actions");
  settings.actionKind = choose<ActionKind>(
      actions.at("kind"), {"block", "dense", "random", "eigen", "exact", "loadings"});
  settings.actionCount = actions.at("count");
  settings.rank = numberAt<int64_t>(actions, "rank");
  settings.training = parseTraining(root.at("training"));
  return settings;
}

std::optional<std::vector<std::string>> modelDifferences(const std::string &ofFit,
                                                         const std::string &ofModel) {
  const Tree stored = Tree::parse(ofFit, nullptr, /*allow_exceptions=*/false);
  if (!stored.is_object())
    return std::nullopt;
  std::vector<std::string> differences;
  compare(stored, structureOf(Tree::parse(ofModel)), "", differences);
  return differences;
}

std::vector<std::string> trainingDifferences(const std::string &ofFit, const std::string &ofModel) {
  Tree settings = Tree::parse(ofModel);
  settings.at("training").erase("epochs");
  for (const char *key : {"version", "model_file", "target", "cpu"})
    settings.at("compiler").erase(key);
  std::vector<std::string> differences;
  compare(Tree::parse(ofFit, nullptr, /*allow_exceptions=*/false), settings, "", differences);
  return differences;
}

std::optional<double> validationShare(const std::string &ofFit) {
  const Tree stored = Tree::parse(ofFit, nullptr, /*allow_exceptions=*/false);
  const Tree::json_pointer place("/training/validation");
  if (!stored.contains(place) || !stored.at(place).is_number())
    return std::nullopt;
  const double share = stored.at(place);
  return share >= 0 && share < 1 ? std::optional(share) : std::nullopt;
}

} // namespace cassmc::runtime
