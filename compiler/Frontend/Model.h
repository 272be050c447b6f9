// A model file after checking: every value is valid and every default is filled in.
#pragma once

#include "runtime/abi/cassmc_abi.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace cassmc::frontend {

/// These sizes are compiled in. The filter's matrices grow with the square of most of them, and
/// every kernel value costs a term for each dimension.
inline constexpr int64_t mostActions = 256;
inline constexpr int64_t mostLocalActions = 256;
inline constexpr int64_t mostDimensions = 16;
inline constexpr int64_t mostRank = 4096;
inline constexpr int64_t mostFactors = 128;
inline constexpr int64_t mostExplicitStates = 128;
inline constexpr int64_t mostInducingPoints = 2048;
inline constexpr int64_t mostComponents = 8;
inline constexpr int64_t mostInputs = 64;
inline constexpr int64_t longestLag = 10'000;
inline constexpr int64_t largestNoiseBlock = 64;
inline constexpr int64_t highestOrder = 9;
inline constexpr int64_t mostTimeStates = 32;

/// No model file can give a component this name.
inline constexpr std::string_view idleName = "_idle";

/// A place in the model file, counted from 1.
struct Position {
  unsigned line = 1;
  unsigned column = 1;
};

/// A setting and where it was written. A default takes the place of the table that lacks it.
template <typename T>
struct Located {
  T value;
  Position position;
};

enum class Likelihood { Gaussian, Poisson, NegativeBinomial };
enum class Dispersion { None, PerChannel };
enum class Transform { None, Anscombe, Sqrt, Log1p };
enum class Counts { Auto, Yes, No };
enum class Mean { Zero, PerChannel, Trend, Conditions };
enum class Sharing { Shared, PerChannel };
enum class TimeKernel {
  Matern12,
  Matern32,
  Matern52,
  Matern,
  Rbf,
  White,
  Oscillator,
  Cosine,
  Periodic
};
enum class SpaceKernel { Matern12, Matern32, Matern52, Rbf, Independent };
enum class Positions { Learned, Given, Labels };
enum class ActionKind { Block, Dense, Random, Eigen, Exact, Loadings };
enum class Gaps { Lazy, Subspace };
enum class InputKind { Auto, Signal, Value, Category, Events };
enum class InputPrior { Learned, Flat };
enum class Start { Pca, Random };
enum class Optimizer { Adam, Lbfgs, Newton };

struct Observations {
  Position position;
  Likelihood likelihood = Likelihood::Gaussian;
  Transform transform = Transform::None;
  Counts counts = Counts::Auto;
  std::optional<double> smoothing;
  bool learnsSmoothing = false;
  Located<Mean> mean{Mean::PerChannel, {}};
  Located<Sharing> noise{Sharing::PerChannel, {}};
  int64_t noiseBlock = 1; ///< How many consecutive channels have correlated noise.
  Dispersion dispersion = Dispersion::None;

  /// Whether the signal is the log rate of counts.
  bool areCounts() const { return likelihood != Likelihood::Gaussian; }
  bool haveConditions() const { return mean.value == Mean::Conditions; }
  /// Conditions depart from one.
  bool haveTrend() const { return mean.value == Mean::Trend || haveConditions(); }
};

/// The product of a kernel that fades and one that repeats. Either may be absent.
struct Time {
  Position position;
  Located<TimeKernel> kernel{TimeKernel::Matern32, {}}; ///< Of a product, the one that fades.
  std::optional<TimeKernel> cycle; ///< Cosine or Periodic. An oscillator has the first.
  int64_t order = 1;       ///< One less than the states of what fades, however it was spelled.
  int64_t harmonics = 5;   ///< Of a periodic kernel.
  bool perChannel = false; ///< Whether each channel has a lengthscale of its own.

  bool hasLengthscale() const { return kernel.value != TimeKernel::White && kernel.value != cycle; }
  bool isMatern() const { return kernel.value <= TimeKernel::Matern && !cycle; }

  int64_t statesOfCycle() const {
    return !cycle ? 1 : cycle == TimeKernel::Cosine ? 2 : 2 * harmonics + 1;
  }
  /// How many numbers hold a process's state.
  int64_t states() const { return (order + 1) * statesOfCycle(); }
};

struct Space {
  Position position;
  Located<SpaceKernel> kernel{SpaceKernel::Matern32, {}};
  Located<Positions> positions{Positions::Learned, {}};
  int64_t dimensions = 3;
  Located<Sharing> scale{Sharing::PerChannel, {}};
  bool sharesLengthscale = false; ///< Among its axes.
  std::optional<int64_t> inducing;
};

/// A state-space model given by its matrices, which are in row-major order.
struct Matrices {
  int64_t states = 0;
  std::vector<double> transition, drift, processNoise, initialMean, initialCovariance;
  std::vector<double> observation;  ///< Empty if it is "learned".
  std::vector<std::string> learned; ///< The keys that `learn` lists.
  /// The states of which nothing is known in the first bin. Their initial variance is stored as 0.
  std::vector<int64_t> diffuse;
};

/// One of the processes that add up to the signal.
struct Component {
  enum class Kind { Field, Factors, Explicit };

  Position position;
  Kind kind = Kind::Field;
  std::string name = "field";
  Time time;                       ///< Of a field or of factors.
  Space space;                     ///< Of a field.
  int64_t factors = 0;             ///< Of factors.
  Matrices matrices;               ///< Of an explicit component.
  std::vector<std::string> labels; ///< Of the channels that it reaches. Empty for all.
  /// A filter needs a state, so a model of inputs alone has one factor that reaches no channel.
  bool isIdle = false;

  /// A field has this many states for each channel, and the others this many in all.
  int64_t states() const {
    if (kind == Kind::Explicit)
      return matrices.states;
    return time.states() * (kind == Kind::Factors ? factors : 1);
  }

  bool hasPositions() const {
    return kind == Kind::Field && space.kernel.value != SpaceKernel::Independent;
  }

  /// Whether a few processes can stand for it, as a trend and a model of counts need.
  bool hasLatents() const { return kind != Kind::Explicit && !time.perChannel; }

  /// The columns of the matrix that takes it to the channels. A field has none.
  int64_t loadings() const { return kind == Kind::Explicit ? matrices.states : factors; }
};

/// Whether any gives each channel a time constant of its own.
inline bool havePerChannelTimes(const std::vector<Component> &components) {
  return std::ranges::any_of(components, [](const Component &own) { return own.time.perChannel; });
}

/// Whether their filter is a lane for each channel and factor, and so has no use for actions.
inline bool runInChannels(const std::vector<Component> &components, ActionKind kind) {
  return havePerChannelTimes(components) && kind != ActionKind::Exact &&
         std::ranges::none_of(components, &Component::hasPositions);
}

/// A known signal. Each of its columns has a weight at each lag, on each channel or factor.
struct Input {
  Position position;
  std::string name;
  InputKind kind = InputKind::Auto;
  int64_t firstLag = 0, lastLag = 0;
  std::optional<int64_t> basis; ///< How many smooth functions of the lag make up a filter.
  std::string drives;           ///< A component's name, or empty for the channels.
  InputPrior prior = InputPrior::Learned;
};

/// The labels that the same components reach.
using Area = std::vector<std::string>;

struct Actions {
  Position position;
  Located<ActionKind> kind{ActionKind::Block, {}};
  int64_t count = 20; ///< For `loadings`, the sum of the components' loadings.
  std::optional<int64_t> rank;
  int64_t joinedLoadings = 0;   ///< Actions along the loadings, which come before those of `kind`.
  std::optional<int64_t> local; ///< How many channels each patch also sees one by one.
  Gaps gaps = Gaps::Lazy;       ///< Which filter takes single missing entries.

  int64_t total() const { return joinedLoadings + count; }
};

struct Training {
  Start start = Start::Pca;
  Optimizer optimizer = Optimizer::Adam;
  double learningRate = 0.03;
  int64_t epochs = 200;
  std::optional<int64_t> batchSize;
  double validation = 0.1;
  double tolerance = 5e-5;
  int64_t patience = 20;
  std::vector<std::string> fixed; ///< Parameter paths, such as "field/time/lengthscale".
};

/// Of each entry of a parameter. If that has a row for each channel, one row may stand for all.
using Knowledge = std::vector<cassmc_knowledge>;
inline constexpr cassmc_knowledge nothingKnown = CASSMC_NOTHING_KNOWN;

inline bool isBounded(const cassmc_knowledge &known) {
  return std::isfinite(known.least) || std::isfinite(known.most);
}

struct Model {
  std::string path;
  std::string text;     ///< UTF-8 with line feeds, however the file was saved.
  std::string warnings; ///< Ready to print, without a final newline; usually empty.
  Observations observations;
  std::vector<Component> components;
  std::vector<Input> inputs;
  /// Of the labels that components name. All others make one more area.
  std::vector<Area> areas;
  Actions actions;
  Training training;
  std::map<std::string, Knowledge> knowledge; ///< By the parameters' paths.

  bool has(Component::Kind kind) const {
    return std::ranges::find(components, kind, &Component::kind) != components.end();
  }

  /// Whether the actions can reach any direction of a field, so that its arrays are n x n.
  bool spansChannels() const {
    return (actions.kind.value == ActionKind::Exact || actions.kind.value == ActionKind::Eigen) &&
           has(Component::Kind::Field);
  }

  /// Whether an input drives the component of this name, or without one the channels.
  bool drives(const std::string &name = {}) const {
    return std::ranges::count(inputs, name, &Input::drives) > 0;
  }

  /// Whether the filter estimates a fixed number of latents for it.
  bool estimatesLatents(const Component &component) const {
    return component.kind == Component::Kind::Factors ||
           (component.hasLatents() && !spansChannels() && !havePerChannelTimes(components));
  }

  /// Whether its latents follow a trend, and any conditions.
  bool hasCourses(const Component &component) const {
    return observations.haveConditions() ? estimatesLatents(component)
                                         : observations.haveTrend() && component.hasLatents();
  }
};

} // namespace cassmc::frontend
