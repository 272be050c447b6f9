// The models that the suite compiles, and the ways in which it compiles them.
#pragma once

#include "tests/conformance/Process.h"
#include "tests/reference/Reference.h"

#include <functional>
#include <optional>
#include <ostream>
#include <string>
#include <vector>

namespace cassmc::conformance {

enum class Precision { F64, Mixed };
enum class Actions { Block, Dense, Random, Eigen, Exact, Loadings };
enum class Likelihood { Gaussian, Poisson, DispersedPoisson, NegativeBinomial };
enum class Sharing { Shared, PerChannel };
enum class Mean { Zero, PerChannel, Trend, Conditions };

struct Build {
  Precision precision = Precision::F64;
  bool reduce = true;
  bool decouple = false; ///< In f64. Mixed precision does so unasked.
  std::string cpu = "native";
  bool decouplesLoss = false; ///< Not a flag: the loss of one field's patches always does.

  Words flags() const;
};

struct ComponentSpec : reference::Component {
  size_t size = 0; ///< A field's dimensions, or the number of factors or of explicit states.
  Sharing scale = Sharing::PerChannel;
  bool hasLabels = false;
  bool isGiven = false; ///< Whether the positions are.
  size_t inducing = 0;
  bool sharesLengthscale = false; ///< Among the axes of space.
  bool isDiffuse = false;         ///< In its first two states.
};

struct ModelSpec {
  std::string name;
  std::vector<ComponentSpec> components;
  Actions actions;
  size_t actionCount = 0;    ///< 0 for exact actions.
  size_t joinedLoadings = 0; ///< Further actions, if `kind` lists the loadings too.
  std::optional<size_t> rank = std::nullopt;
  size_t local = 0;
  bool trainsOnPatches = false;
  bool keepsSubspace = false; ///< Across single gaps.
  Mean mean = Mean::PerChannel;
  Sharing noise = Sharing::PerChannel;
  size_t noiseBlock = 1;
  Likelihood likelihood = Likelihood::Gaussian;
  bool takesNewtonSteps = false;
  std::vector<reference::Input> inputs{};
  std::vector<Build> variants{}; ///< Builds to check besides the default one.

  bool has(reference::Kind kind) const;
  size_t stateSize(size_t channels) const;

  /// Whether it gives the true posterior however many channels there are.
  bool losesNothing() const;

  std::string toml() const;

  /// The default build, then the variants that this machine can run and the target wants.
  std::vector<Build> builds() const;

  friend std::ostream &operator<<(std::ostream &stream, const ModelSpec &model) {
    return stream << model.name;
  }
};

/// Between them they have every feature of a Gaussian model, and each space kernel meets block
/// actions and a matrix.
const std::vector<ModelSpec> &coveringModels();

std::vector<ModelSpec> countModels();
/// With enough factors to have entries for fewer.
ModelSpec narrowingModel();
/// In which each channel has a time constant of its own.
std::vector<ModelSpec> ownProcessModels();
/// With time kernels besides Matérn's and the oscillator, under actions that lose nothing.
std::vector<ModelSpec> kernelModels();
std::vector<ModelSpec> diffuseModels();
/// That keep their subspace closed across single gaps.
std::vector<ModelSpec> steadyModels();
/// With inputs, conditions and areas, under each kind of filter.
std::vector<ModelSpec> experimentModels();

std::vector<ModelSpec> modelsWhere(const std::function<bool(const ModelSpec &)> &holds);
const ModelSpec &modelNamed(const std::string &name);
std::vector<ModelSpec> modelsWith(Actions actions);

/// One block model and one dense one, which meet every edge of a vector or a tile.
std::vector<ModelSpec> tiledModels();

} // namespace cassmc::conformance
