// A model's parameters on the host: which there are, and how they are laid out.
#pragma once

#include "runtime/model/Program.h"

#include <map>

namespace cassmc::runtime {

/// Values in natural units, by names such as "observations/noise".
using Parameters = std::map<std::string, Array>;

enum class Role {
  Mean,
  Noise,
  NoiseCoupling,
  Smoothing,
  TimeLengthscale,
  Period,
  Trend,
  SpaceLengthscale,
  Scale,
  Positions,
  Label,
  Inducing,
  Loadings,
  LoadingsSd,
  LoadingsFloor,
  Transition,
  Drift,
  ProcessNoise,
  InitialMean,
  InitialCovariance,
  Observation,
  Weights,
  Block,
  Matrix,
};

struct Slot {
  std::string name;
  Role role;
  Shape shape;
  Shape extents;   ///< As a cassmc_array has them: negative for a size known only at run time.
  bool perChannel; ///< Whether the first axis runs over channels.
  int64_t offset;  ///< In the flat vector of real values, which leaves out integers.
  /// Its values that this rank's device has, and where they begin in the flat vector there.
  ranks::Share own = {};
  int64_t ownOffset = 0;

  bool isReal() const { return role != Role::Block && role != Role::Label; }
  bool isCovariance() const {
    return role == Role::ProcessNoise || role == Role::InitialCovariance;
  }
  int64_t size() const { return elementCount(shape); }
  /// The name up to its first slash: a component's, "observations" or "actions".
  std::string owner() const { return name.substr(0, name.find('/')); }
};

/// The parameters of a model, for some number of channels and length of trend.
struct ParameterLayout {
  ParameterLayout(const Program &program, int64_t channels, int64_t trendBins = 1);

  /// Null if that owner has no parameter in this role.
  const Slot *find(const std::string &owner, Role role) const;
  const Slot &at(const std::string &owner, Role role) const;

  /// A device has the rows of its rank's channels, and all that is not for one channel.
  std::vector<double> ownPart(std::span<const double> flat) const;
  /// The flat vector of which every rank gives its part.
  std::vector<double> joinParts(std::span<const double> own) const;

  int64_t channels;
  int64_t trendBins;
  std::vector<Slot> slots;
  int64_t length = 0; ///< Of the flat vector.
  int64_t ownLength = 0;
};

/// Whether training leaves a parameter as it starts.
bool isFixed(const Slot &slot, const Settings &settings);

/// Whether the model's filter forgets what it saw long ago, and does the same at any time.
bool forgets(const Settings &settings);

/// The time after which such a model has forgotten all but a rounding error.
double memoryOf(const Parameters &parameters, const ParameterLayout &layout);

/// The rows of the trends among `parameters`, if there are any.
std::optional<int64_t> trendBinsOf(const Parameters &parameters, const Program &program);

/// The rows of the first array among `parameters` that has one for each channel.
std::optional<int64_t> channelsOf(const Parameters &parameters, const Program &program);

/// Gives every channel the mean of the positions that share its label.
void averageOverLabels(Array &positions, const Array &labels);

} // namespace cassmc::runtime
