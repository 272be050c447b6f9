#include "runtime/recording/fit/Differences.h"

#include "runtime/base/Text.h"

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <algorithm>

namespace cassmc::runtime {
namespace {

using Tree = nlohmann::json;

/// A fit's settings, with what an earlier release meant by lacking a key.
Tree storedSettings(const std::string &text) {
  Tree stored = Tree::parse(text, nullptr, /*allow_exceptions=*/false);
  if (stored.contains("actions") && stored["actions"].is_object()) {
    stored["actions"].emplace("joined_loadings", 0);
    stored["actions"].emplace("local", nullptr);
  }
  if (stored.is_object())
    for (const char *key : {"known", "inputs", "areas"})
      stored.emplace(key, Tree::array());
  if (stored.contains("compiler") && stored["compiler"].is_object()) {
    Tree &compiler = stored["compiler"];
    if (compiler.contains("precision") && compiler.contains("reduce"))
      compiler.emplace("decouple", compiler["precision"] == "mixed" && compiler["reduce"] == true);
  }
  return stored;
}

/// A model with a diffuse start takes a fit that has finite variances in its place, and keeps them.
Tree modelSettings(const std::string &text) {
  Tree settings = Tree::parse(text);
  for (Tree &component : settings.at("components"))
    if (!component.value(Tree::json_pointer("/matrices/diffuse"), Tree::array()).empty())
      component["matrices"].erase("initial_covariance");
  return settings;
}

/// The settings without those that only steer training or say where it starts.
Tree structureOf(Tree settings) {
  const std::vector<std::string> fixed = settings.at("training").at("fixed");
  settings.erase("compiler");
  settings.erase("training");
  settings.erase("known");
  settings.at("observations").erase("counts");
  if (settings.contains("inputs"))
    for (Tree &input : settings["inputs"])
      input.erase("prior");
  Tree &actions = settings.at("actions");
  actions.erase("rank");
  actions.erase("local");
  actions.erase("gaps");
  if (actions.at("kind") == "exact")
    actions.erase("count");
  for (Tree &component : settings.at("components")) {
    for (const char *kernel : {"time", "space"})
      if (component.contains(kernel))
        for (const char *start : {"lengthscale", "period"})
          if (!component[kernel].value(start, Tree()).is_string())
            component[kernel].erase(start);
    const Tree matrices = component.value("matrices", Tree::object());
    for (const auto &[key, value] : matrices.items())
      if (key != "diffuse" &&
          std::ranges::count(fixed, component.at("name").get<std::string>() + '/' + key) == 0)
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

std::optional<std::vector<std::string>> modelDifferences(const std::string &ofFit,
                                                         const std::string &ofModel) {
  const Tree stored = storedSettings(ofFit);
  if (!stored.is_object())
    return std::nullopt;
  std::vector<std::string> differences;
  compare(stored, structureOf(modelSettings(ofModel)), "", differences);
  return differences;
}

std::vector<std::string> trainingDifferences(const std::string &ofFit, const std::string &ofModel,
                                             bool keepsTraining) {
  Tree settings = modelSettings(ofModel);
  settings.at("training").erase("epochs");
  if (keepsTraining)
    settings["training"] = {{"fixed", settings["training"]["fixed"]}};
  for (const char *key : {"version", "model_file", "target", "cpu"})
    settings.at("compiler").erase(key);
  Tree stored = storedSettings(ofFit);
  // The order of the fixed parameters means nothing, and releases differ in it.
  const Tree::json_pointer fixed("/training/fixed");
  for (Tree *side : {&stored, &settings})
    if (side->contains(fixed) && side->at(fixed).is_array())
      std::sort(side->at(fixed).begin(), side->at(fixed).end());
  std::vector<std::string> differences;
  compare(stored, settings, "", differences);
  return differences;
}

bool sharesSites(const std::string &ofFit) {
  const Tree stored = Tree::parse(ofFit, nullptr, /*allow_exceptions=*/false);
  return stored.contains("training") &&
         !stored.contains(Tree::json_pointer("/observations/dispersion"));
}

std::string trainingOf(const std::string &ofFit) {
  return Tree::parse(ofFit).at("training").dump();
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
