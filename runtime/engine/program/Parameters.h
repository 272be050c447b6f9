// A model's parameters on the host: which there are, and how they are laid out.
#pragma once

#include "runtime/base/Ranks.h"
#include "runtime/engine/program/Program.h"

#include <map>

namespace cassmc::runtime {

/// Values in natural units, by names such as "observations/noise".
using Parameters = std::map<std::string, Array>;

/// A row of the compiler's table, and its place among the others. cassmc_abi.h explains the rules.
struct Slot {
  std::string name, owner;
  cassmc_constraint constraint;
  cassmc_scale_rule scale;
  cassmc_start_rule start;
  cassmc_unit unit;
  std::string_view title;
  bool isReal, isFixed, isGiven;
  std::string centredOn;
  std::optional<double> whenLacking;
  std::span<const cassmc_knowledge> knowledge; ///< It repeats to fill the array.
  std::vector<double> stated;                  ///< Its values, if none is lacking.

  Shape shape;
  Shape extents;  ///< As a cassmc_array has them: negative for a size known only at run time.
  int64_t offset; ///< In the flat vector of real values, which leaves out integers.
  /// Its values that this rank's device has, and where they begin in the flat vector there.
  ranks::Share own = {};
  int64_t ownOffset = 0;

  int64_t size() const { return elementCount(shape); }
  const cassmc_knowledge &knownOf(int64_t entry) const;
  /// Whether the model file gives any entry more than a start.
  bool isConstrained() const;
  /// Whether training may change the entry.
  bool moves(int64_t entry) const { return !isFixed && !knownOf(entry).fixed; }
  bool hasRowFor(cassmc_size each) const {
    return !extents.empty() && extents.front() == -1 - each;
  }
  bool perChannel() const { return hasRowFor(CASSMC_CHANNELS); }
  /// Such rows count from the start of a trial, and are zero past the last one.
  bool perBin() const { return hasRowFor(CASSMC_BINS); }
  /// Whether it holds the innovations [bins, (courses), latents, states] of a trend and any
  /// conditions.
  bool holdsCourses() const { return scale == CASSMC_SCALE_INNOVATION; }
};

/// The parameters of a model, for some number of channels and length of trend.
struct ParameterLayout {
  /// With an `entry` for fewer factors, the arrays are as narrow as it takes them.
  ParameterLayout(const Program &program, int64_t channels, int64_t trendBins = 1,
                  const Widths &widths = {}, const cassmc_entry *entry = nullptr);
  /// With the trend's bins and the widths that `values` have.
  ParameterLayout(const Program &program, int64_t channels, const Parameters &values);

  /// For a call of an entry that takes these parameters.
  Sizes sizes(int64_t bins = 1, int64_t trials = 1) const {
    return withWidths(modelSizes(channels, bins, trials), widths);
  }

  /// The first parameter that starts by a rule, of any owner or of one. Null if there is none.
  const Slot *find(cassmc_start_rule start) const;
  const Slot *find(const std::string &owner, cassmc_start_rule start) const;
  const Slot &at(const std::string &owner, cassmc_start_rule start) const;

  /// Whether some component has a lengthscale in time for each channel.
  bool hasOwnTimes() const;
  /// Whether a component beside such a one has a lengthscale that is fixed but not stated. It then
  /// takes what is as slow as a trial.
  bool isDrift(const std::string &owner) const;

  /// Whether a component repeats without ever fading.
  bool neverFades(const std::string &owner) const {
    return find(owner, CASSMC_START_PERIOD) && !find(owner, CASSMC_START_TIMESCALE);
  }

  /// A device has the rows of its rank's channels, and all that is not for one channel.
  std::vector<double> ownPart(std::span<const double> flat) const;
  /// The flat vector of which every rank gives its part.
  std::vector<double> joinParts(std::span<const double> own) const;

  int64_t channels;
  int64_t trendBins;
  Widths widths;
  std::vector<Slot> slots;
  int64_t length = 0; ///< Of the flat vector.
  int64_t ownLength = 0;
};

/// Whether the model's filter forgets what it saw long ago, and does the same at any time.
bool forgets(const Settings &settings, const ParameterLayout &layout);

/// The time after which such a model has forgotten all but a rounding error.
double memoryOf(const Parameters &parameters, const ParameterLayout &layout);

/// The rows of the trends among `parameters`, if there are any.
std::optional<int64_t> trendBinsOf(const Parameters &parameters, const Program &program);

/// The rows of the first array among `parameters` that has one for each channel.
std::optional<int64_t> channelsOf(const Parameters &parameters, const Program &program);

/// Whether each channel is among those that a component reaches: 1 or 0.
std::vector<double> reachOf(const ComponentSettings &component, const Parameters &parameters,
                            const ParameterLayout &layout);

/// The positions of the first field that has any, or nothing if they are not known yet.
Array positionsOf(const Parameters &parameters, const ParameterLayout &layout);

/// Those of a field, by default the first, in its lengthscales.
Array scaledPositions(const Parameters &parameters, const ParameterLayout &layout,
                      const Slot *positions = nullptr);

/// Gives every channel the mean of the positions that share its label.
void averageOverLabels(Array &positions, const Array &labels);

} // namespace cassmc::runtime
