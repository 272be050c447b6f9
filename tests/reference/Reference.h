// Slow, plain float64 answers against which generated code is judged.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <map>
#include <numeric>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace cassmc::reference {

/// A dense array in row-major order. An empty shape is a scalar.
struct Array {
  std::vector<size_t> shape;
  std::vector<double> values;

  static Array filled(std::vector<size_t> shape, double value) {
    size_t size = std::accumulate(shape.begin(), shape.end(), size_t{1}, std::multiplies<>());
    return {std::move(shape), std::vector<double>(size, value)};
  }

  double &operator()(size_t row, size_t column) { return values[row * shape[1] + column]; }
  double operator()(size_t row, size_t column) const { return values[row * shape[1] + column]; }

  double &operator()(size_t trial, size_t bin, size_t channel) {
    return values[(trial * shape[1] + bin) * shape[2] + channel];
  }
  double operator()(size_t trial, size_t bin, size_t channel) const {
    return values[(trial * shape[1] + bin) * shape[2] + channel];
  }
};

/// Arrays by their path under /parameters in a fit file.
using Parameters = std::map<std::string, Array>;

namespace path {
inline constexpr const char *mean = "observations/mean";
inline constexpr const char *noise = "observations/noise";
inline constexpr const char *coupling = "observations/noise_coupling";
inline constexpr const char *dispersion = "observations/dispersion";
inline constexpr const char *shape = "observations/shape";
inline constexpr const char *area = "observations/area";
inline constexpr const char *trials = "observations/trials";
inline constexpr const char *information = "observations/information";
inline constexpr const char *block = "actions/block";
inline constexpr const char *weights = "actions/weights";
inline constexpr const char *matrix = "actions/matrix";

// These follow a component's name.
inline constexpr const char *timeLengthscale = "/time/lengthscale";
inline constexpr const char *period = "/time/period";
inline constexpr const char *smoothness = "/time/smoothness";
inline constexpr const char *spaceLengthscale = "/space/lengthscale";
inline constexpr const char *scale = "/space/scale";
inline constexpr const char *positions = "/space/positions";
inline constexpr const char *label = "/space/label";
inline constexpr const char *inducing = "/space/inducing";
inline constexpr const char *loadings = "/loadings";
inline constexpr const char *loadingsSd = "/loadings_sd";
inline constexpr const char *loadingsFloor = "/loadings_floor";
inline constexpr const char *loadingsPrecision = "/loadings_precision";
inline constexpr const char *trend = "/trend";
inline constexpr const char *courses = "/courses";
inline constexpr const char *odds = "/condition_odds";
inline constexpr const char *transition = "/transition";
inline constexpr const char *drift = "/drift";
inline constexpr const char *processNoise = "/process_noise";
inline constexpr const char *initialMean = "/initial_mean";
inline constexpr const char *initialCovariance = "/initial_covariance";
inline constexpr const char *observation = "/observation";

// And these an input's.
inline constexpr const char *filter = "/weights";
inline constexpr const char *filterSd = "/prior_sd";

inline bool holdsIntegers(const std::string &name) {
  return name == block || name == area || name.ends_with(label);
}

inline bool hasGradient(const std::string &name) {
  return !holdsIntegers(name) && !name.ends_with(filterSd);
}
} // namespace path

enum class Fade { Matern, Rbf, White, Never };

/// A Matérn kernel with ν = order + ½, or a damped oscillator, which has the two states of order 1.
/// Any other product of a fade and a cycle has no states here, and so only the joint Gaussian and
/// the bound of counts take it.
struct TimeKernel {
  size_t order = 1;
  bool oscillates = false;
  Fade fade = Fade::Matern;
  bool hasCosine = false;
  size_t harmonics = 0; ///< Of a periodic factor.

  bool hasLengthscale() const { return fade == Fade::Matern || fade == Fade::Rbf; }
  bool hasPeriod() const { return oscillates || hasCosine || harmonics > 0; }
};

constexpr TimeKernel matern(size_t order) { return {order, false}; }
inline constexpr TimeKernel oscillator{1, true};

enum class Kernel { Matern12, Matern32, Matern52, Rbf, Independent };
enum class Kind { Field, Factors, Explicit };

struct Component {
  std::string name;
  Kind kind = Kind::Field;
  TimeKernel time{};
  Kernel space = Kernel::Independent;
  bool hasOwnTimes = false;    ///< Whether each channel has a lengthscale in time.
  std::vector<size_t> areas{}; ///< That it reaches. Empty for all.
};

struct Input {
  std::string name;
  int firstLag = 0, lastLag = 0;
  size_t columns = 1;
  std::string drives{}; ///< A component, or nothing for the channels.
};

/// Where the actions come from. `Stored` takes the blocks or the matrix among the parameters.
enum class Policy { Exact, Stored, Loadings, Eigen };

/// A sum of components, seen through Gaussian noise. A mean, a trend, correlated noise, labels and
/// inducing points are there if their parameters are.
struct Model {
  size_t channels;
  std::vector<Component> components;
  Parameters parameters;
  Policy policy = Policy::Exact;
  size_t eigenActions = 0;
  std::optional<size_t> rank = std::nullopt;
  bool joinsLoadings = false; ///< Whether the loadings over the noise come before stored actions.
  size_t local = 0;           ///< The channels that each patch sees singly.
  bool trainsOnPatches = false;
  std::vector<Input> inputs{};
  /// What `inTrial` adds to the prior means: channel x bin under no name, and course x bin under a
  /// component's.
  std::map<std::string, Array> shifts{};

  bool hasOwnTimes() const { return std::ranges::any_of(components, &Component::hasOwnTimes); }
};

struct Recording {
  Array data;                            ///< trial x bin x channel; NaN is missing.
  std::vector<double> times;             ///< One for each bin.
  std::map<std::string, Array> inputs{}; ///< trial x bin x column.
  std::vector<size_t> conditions{};      ///< Of each trial, from 1. One never met is 0.

  /// Each channel's, if the trials are only some of those that counts are modelled on.
  std::vector<double> meanCounts{};

  size_t trials() const { return data.shape[0]; }
  size_t bins() const { return data.shape[1]; }
  size_t channels() const { return data.shape[2]; }
};

/// The marginals of the noise-free signal, shaped like the data.
struct Moments {
  Array mean;
  Array variance;
  /// "NAME/mean" and "NAME/variance" of each component but a field, trial x bin x state.
  std::map<std::string, Array> states{};
};

struct Posterior {
  double loss; ///< For each observed entry, with the penalty on any trend.
  Moments filter;
  Moments smoother;
};

using Solver = std::function<Posterior(const Model &, const Recording &)>;

/// The computation-aware Kalman filter and smoother, with every covariance formed in full.
Posterior runDenseFilter(const Model &model, const Recording &recording);

/// The loss of `runDenseFilter`, without the cost of smoothing.
double denseFilterLoss(const Model &model, const Recording &recording);

/// The squared singular values of the downdate, largest first, before each of the filter's cuts.
std::vector<std::vector<double>> spectraBeforeCuts(const Model &model, const Recording &recording);

/// Exact inference that uses no state space: all bins of a trial form one Gaussian vector.
/// Actions and rank are ignored, and the loss is the negative log marginal likelihood. It works in
/// extended precision, and so bears a diffuse prior. It gives no `states`.
Posterior conditionJointGaussian(const Model &model, const Recording &recording);

/// Each patch of channels is conditioned on its own actions, with no state space. It gives no loss.
Posterior conditionPatches(const Model &model, const Recording &recording);

/// The negative log-likelihoods of patches that are each taken alone, for each observed entry.
double patchLoss(const Model &model, const Recording &recording);

/// Factors behind each channel's own processes, with every covariance over the bins formed in full.
/// The smoother's means are the exact ones.
Posterior conditionChannels(const Model &model, const Recording &recording);

/// Regression on what a complete bin's actions see of each bin with gaps. With `fills`, the loss is
/// the one that estimates the missing entries instead, and the moments mean nothing.
Posterior conditionSteadyActions(const Model &model, const Recording &recording, bool fills);

/// The variational posterior of counts whose log rate is the signal, found over whole trials with
/// no state space. The loss is the negative evidence lower bound plus the penalties. The counts are
/// negative binomial if they have a shape, and Poisson if not. It has no filter.
Posterior maximiseCountBound(const Model &model, const Recording &recording);

/// Inputs, conditions and areas, by way of any of the above, which know nothing of them: each trial
/// has a plain model of its own.
Posterior conditionExperiment(const Solver &solve, const Model &model, const Recording &recording);

} // namespace cassmc::reference
