// What the runtime needs to know of the model file, and how it was compiled.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace cassmc::runtime {

enum class Transform { None, Anscombe, Sqrt, Log1p };

/// What is done to the data before the model sees it.
struct Preprocessing {
  std::optional<double> smoothing; ///< A Gaussian's standard deviation, in time units.
  Transform transform = Transform::None;
};

struct CompilerSettings {
  std::string version;
  std::string modelFile;
  std::string target;
  std::string cpu;
  std::string precision;
  bool reduce = true;
};

struct ComponentSettings {
  enum class Kind { Field, Factors, Explicit };

  std::string name;
  Kind kind = Kind::Field;
  int64_t states = 0; ///< A field has this many for each channel.
  bool startsDiffuse = false;
  std::vector<int64_t> areas = {}; ///< That it reaches. Empty for all.
  bool isIdle = false;             ///< It is the filter's state in a model of inputs alone.

  bool reaches(double area) const {
    return areas.empty() || std::ranges::count(areas, static_cast<int64_t>(area)) > 0;
  }
};

struct InputSettings {
  enum class Kind { Auto, Signal, Value, Category, Events };

  std::string name;
  Kind kind = Kind::Auto;
  int64_t firstLag = 0, lags = 1;
  std::optional<int64_t> basis;
  std::string owner; ///< Of its weights: "observations", or the component that it drives.
  bool isFlat = false;

  bool drivesChannels() const { return owner == "observations"; }
  /// How many regressors each of its columns gives.
  int64_t taps() const { return basis.value_or(lags); }
};

enum class ActionKind { Block, Dense, Random, Eigen, Exact, Loadings };

struct TrainingSettings {
  enum class Start { Pca, Random };
  enum class Optimizer { Adam, Lbfgs, Newton };

  Start start = Start::Pca;
  Optimizer optimizer = Optimizer::Adam;
  double learningRate = 0;
  int64_t epochs = 0;
  std::optional<int64_t> batchSize;
  double validation = 0;
  double tolerance = 0;
  int64_t patience = 0;
};

struct Settings {
  CompilerSettings compiler;
  Preprocessing preprocessing; ///< Without the smoothing width if that is learned.
  /// Whether the signal is the log rate of counts. Its posterior is then made of sites.
  bool logRates = false;

  std::optional<bool> counts; ///< Nothing if the data decides.
  bool zeroMean = false;
  bool hasTrend = false; ///< Also with conditions.
  bool hasConditions = false;
  int64_t noiseBlock = 1;
  std::vector<ComponentSettings> components;
  std::vector<InputSettings> inputs;
  /// The labels of each area that a component names. All other channels make one more.
  std::vector<std::vector<std::string>> areas;
  ActionKind actionKind = ActionKind::Block;
  int64_t actionCount = 0;    ///< Of `actionKind`. Means nothing for exact actions.
  int64_t joinedLoadings = 0; ///< Further actions, along the loadings.
  std::optional<int64_t> rank;
  bool trainsOnPatches = false; ///< The program's entries say so, and not the model file.
  TrainingSettings training;

  /// How many actions a bin of so many channels has.
  int64_t actionsFor(int64_t channels) const {
    return actionKind == ActionKind::Exact ? channels : joinedLoadings + actionCount;
  }

  bool has(ComponentSettings::Kind kind) const;
  /// The entries of the components' stacked state.
  int64_t stateSize(int64_t channels) const;
};

Settings parseSettings(const std::string &json);
/// From the "training" of such a text.
TrainingSettings parseTrainingSettings(const std::string &json);

} // namespace cassmc::runtime
