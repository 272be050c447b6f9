#include "compiler/Frontend/Settings.h"
#include "compiler/Frontend/Parser.h"

#include <gtest/gtest.h>
#include <nlohmann/json.hpp>

namespace cassmc::frontend {
namespace {

using nlohmann::json;

json settingsOf(std::string_view text, const std::string &path = "some/folder/m.toml") {
  return json::parse(
      settingsJson(parseModel(text, path), {"1.2.3", "cpu", "native", "f64", false, false}));
}

TEST(Settings, OfAnEmptyFileAreTheDocumentedDefaults) {
  EXPECT_EQ(settingsOf(""), json::parse(R"({
    "compiler": {"version": "1.2.3", "model_file": "m.toml", "target": "cpu", "cpu": "native",
                 "precision": "f64", "reduce": false, "decouple": false},
    "observations": {"likelihood": "gaussian", "dispersion": "none",
                     "transform": "none", "counts": "auto",
                     "smoothing": null, "mean": "per-channel", "noise": "per-channel",
                     "noise_block": 1},
    "components": [{"name": "field", "kind": "field", "states": 2, "labels": [], "idle": false,
                    "time": {"kernel": "matern32", "order": 1, "lengthscale": null, "period": null},
                    "space": {"kernel": "matern32", "positions": "learned", "dimensions": 3,
                              "scale": "per-channel", "lengthscale": null, "inducing": null}}],
    "actions": {"kind": "block", "count": 20, "joined_loadings": 0, "local": null, "rank": null,
                "gaps": "lazy"},
    "known": [], "inputs": [], "areas": [],
    "training": {"start": "pca", "optimizer": "adam", "learning_rate": 0.03, "epochs": 200,
                 "batch_size": null, "validation": 0.1, "tolerance": 5e-5, "patience": 20,
                 "fixed": []}})"));
}

TEST(Settings, CarryEveryKeyOfTheFile) {
  json settings = settingsOf(R"(
    [observations]
    likelihood = "gaussian"
    transform = "anscombe"
    counts = false
    smoothing = 0.025
    mean = "zero"
    noise = "shared"

    [[component]]
    name = "cortex"
    time = { kernel = "matern52", lengthscale = 0.3 }

    [component.space]
    kernel = "rbf"
    positions = "given"
    dimensions = 2
    scale = "shared"
    lengthscale = [40, 0.5]
    inducing = 30

    [actions]
    kind = "dense"
    count = 7
    rank = 5

    [training]
    start = "random"
    optimizer = "lbfgs"
    learning_rate = 0.5
    epochs = 12
    batch_size = 4
    validation = 0.25
    tolerance = 1e-3
    patience = 2
    fixed = ["cortex.time"]
  )");
  settings.erase("compiler");
  EXPECT_EQ(settings, json::parse(R"({
    "observations": {"likelihood": "gaussian", "dispersion": "none",
                     "transform": "anscombe", "counts": false,
                     "smoothing": 0.025, "mean": "zero", "noise": "shared", "noise_block": 1},
    "components": [{"name": "cortex", "kind": "field", "states": 3, "labels": [], "idle": false,
                    "time": {"kernel": "matern52", "order": 2, "lengthscale": 0.3, "period": null},
                    "space": {"kernel": "rbf", "positions": "given", "dimensions": 2,
                              "scale": "shared", "lengthscale": [40, 0.5], "inducing": 30}}],
    "actions": {"kind": "dense", "count": 7, "joined_loadings": 0, "local": null, "rank": 5,
                "gaps": "lazy"},
    "known": [], "inputs": [], "areas": [],
    "training": {"start": "random", "optimizer": "lbfgs", "learning_rate": 0.5, "epochs": 12,
                 "batch_size": 4, "validation": 0.25, "tolerance": 1e-3, "patience": 2,
                 "fixed": ["cortex/time/lengthscale"]}})"));
}

TEST(Settings, DescribeFactorsAndWrittenMatrices) {
  json settings = settingsOf(R"(
    observations = { smoothing = "learned", mean = "trend", noise = { block_size = 4 } }

    [[component]]
    factors = 3
    time = { kernel = "oscillator", period = 0.125 }

    [[component]]
    transition = [[1, 2], [3, 4]]
    drift = [5, 6]
    process_noise = [[2, 1], [1, 3]]
    initial_mean = [7, 8]
    initial_covariance = [[1e6, 0], [0, 9]]
    observation = "learned"
  )");
  EXPECT_EQ(settings["observations"], json::parse(R"({
    "likelihood": "gaussian", "dispersion": "none",
                     "transform": "none", "counts": "auto", "smoothing": "learned",
    "mean": "trend", "noise": "per-channel", "noise_block": 4})"));
  EXPECT_EQ(settings["components"], json::parse(R"([
    {"name": "latents", "kind": "factors", "states": 6, "labels": [], "idle": false, "factors": 3,
     "time": {"kernel": "oscillator", "order": null, "lengthscale": null, "period": 0.125}},
    {"name": "state", "kind": "explicit", "states": 2, "labels": [], "idle": false,
     "matrices": {"diffuse": [],
                  "transition": [1, 2, 3, 4], "drift": [5, 6], "process_noise": [2, 1, 1, 3],
                  "initial_mean": [7, 8], "initial_covariance": [1e6, 0, 0, 9],
                  "observation": null}}])"));
  EXPECT_EQ(
      settings["actions"],
      json::parse(
          R"({"kind": "loadings", "count": 5, "joined_loadings": 0, "local": null, "rank": null,
                "gaps": "lazy"})"));
}

TEST(Settings, TolerateAFileNameThatIsNotUtf8) {
  EXPECT_EQ(settingsOf("", "mod\xe8le.toml")["compiler"]["model_file"], "mod\ufffdle.toml");
}

} // namespace
} // namespace cassmc::frontend
