// What the runtime needs to know of the model file, and how it was compiled.
#pragma once

#include "runtime/data/Transform.h"

#include <map>
#include <optional>
#include <string>
#include <vector>

namespace cassmc::runtime {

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
  enum class Positions { Learned, Given, Labels, None };

  std::string name;
  Kind kind = Kind::Field;
  int64_t states = 0; ///< A field has this many for each channel.
  Positions positions = Positions::None;
  /// The values that the model file writes, by names such as "time/period" or "transition".
  std::map<std::string, std::vector<double>> stated;
};

enum class ActionKind { Block, Dense, Random, Eigen, Exact, Loadings };

struct TrainingSettings {
  enum class Start { Pca, Random };
  enum class Optimizer { Adam, Lbfgs };

  Start start = Start::Pca;
  Optimizer optimizer = Optimizer::Adam;
  double learningRate = 0;
  int64_t epochs = 0;
  std::optional<int64_t> batchSize;
  double validation = 0;
  double tolerance = 0;
  int64_t patience = 0;
  std::vector<std::string> fixed; ///< Names of parameters.
};

struct Settings {
  CompilerSettings compiler;
  Preprocessing preprocessing; ///< Without the smoothing width if that is learned.
  bool poisson = false;
  bool learnsSmoothing = false;
  std::optional<bool> counts; ///< Nothing if the data decides.
  bool zeroMean = false;
  bool hasTrend = false;
  int64_t noiseBlock = 1;
  std::vector<ComponentSettings> components;
  ActionKind actionKind = ActionKind::Block;
  int64_t actionCount = 0; ///< Means nothing for exact actions.
  std::optional<int64_t> rank;
  TrainingSettings training;

  /// The component that a parameter such as "field/space/scale" belongs to.
  const ComponentSettings &componentOf(const std::string &parameter) const;
  bool has(ComponentSettings::Kind kind) const;
  /// The entries of the components' stacked state.
  int64_t stateSize(int64_t channels) const;
};

Settings parseSettings(const std::string &json);

/// The settings that change the meaning of parameters and differ between a fit and this model, each
/// as `actions.count is 10 in the fit and 20 here`. Nothing if `ofFit` is not a JSON object.
std::optional<std::vector<std::string>> modelDifferences(const std::string &ofFit,
                                                         const std::string &ofModel);

/// The same for all that would send training another way, which only `epochs` and the target do
/// not.
std::vector<std::string> trainingDifferences(const std::string &ofFit, const std::string &ofModel);

/// The `training.validation` of a fit's settings, if they hold a valid one.
std::optional<double> validationShare(const std::string &ofFit);

} // namespace cassmc::runtime
