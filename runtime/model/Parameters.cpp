#include "runtime/model/Parameters.h"

#include "runtime/support/Error.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

Role roleOf(std::string_view name) {
  constexpr std::pair<std::string_view, Role> endings[] = {
      {"observations/mean", Role::Mean},
      {"observations/noise", Role::Noise},
      {"observations/noise_coupling", Role::NoiseCoupling},
      {"observations/smoothing", Role::Smoothing},
      {"/time/lengthscale", Role::TimeLengthscale},
      {"/time/period", Role::Period},
      {"/trend", Role::Trend},
      {"/space/lengthscale", Role::SpaceLengthscale},
      {"/space/scale", Role::Scale},
      {"/space/positions", Role::Positions},
      {"/space/label", Role::Label},
      {"/space/inducing", Role::Inducing},
      {"/loadings", Role::Loadings},
      {"/loadings_sd", Role::LoadingsSd},
      {"/loadings_floor", Role::LoadingsFloor},
      {"/transition", Role::Transition},
      {"/drift", Role::Drift},
      {"/process_noise", Role::ProcessNoise},
      {"/initial_mean", Role::InitialMean},
      {"/initial_covariance", Role::InitialCovariance},
      {"/observation", Role::Observation},
      {"actions/weights", Role::Weights},
      {"actions/block", Role::Block},
      {"actions/matrix", Role::Matrix}};
  for (auto [ending, role] : endings)
    if (name.ends_with(ending))
      return role;
  fail(Status::Bug, "the runtime does not know the parameter {}", name);
}

/// A run-time size, from the first array among `parameters` that shows it.
std::optional<int64_t> storedSize(const Parameters &parameters, const Program &program,
                                  cassmc_size size) {
  for (const Slot &slot : ParameterLayout(program, 1).slots) {
    auto found = parameters.find(slot.name);
    if (found == parameters.end() || slot.extents.empty() || slot.extents.front() != -1 - size)
      continue;
    if (const Array &array = found->second; array.rank() > 0 && !array.values.empty())
      return array.shape.front();
  }
  return std::nullopt;
}

} // namespace

ParameterLayout::ParameterLayout(const Program &program, int64_t channels, int64_t trendBins)
    : channels(channels), trendBins(trendBins) {
  auto add = [&](const cassmc_array &array) {
    constexpr std::string_view prefix = "parameters/";
    std::string_view name = array.name;
    if (!name.starts_with(prefix))
      return;
    name.remove_prefix(prefix.size());
    slots.push_back({std::string(name), roleOf(name),
                     shapeOf(array, {channels, trendBins, 1, 1, channels}),
                     Shape(array.extents, array.extents + array.rank),
                     array.rank > 0 && array.extents[0] == -1 - CASSMC_CHANNELS, length});
    Slot &slot = slots.back();
    const ranks::Share rows = ranks::shareOf(channels);
    const int64_t width = slot.size() / channels;
    slot.own = slot.perChannel ? ranks::Share{rows.first * width, rows.count * width}
                               : ranks::Share{0, slot.size()};
    slot.ownOffset = ownLength;
    if (slot.isReal()) {
      length += slot.size();
      ownLength += slot.own.count;
    }
  };
  std::ranges::for_each(program.lossArguments(), add);
  if (program.settings().learnsSmoothing)
    std::ranges::for_each(argumentsOf(program.entry("smoothing.gradient")), add);
}

std::vector<double> ParameterLayout::ownPart(std::span<const double> flat) const {
  std::vector<double> own(ownLength);
  for (const Slot &slot : slots)
    if (slot.isReal())
      std::ranges::copy(flat.subspan(slot.offset + slot.own.first, slot.own.count),
                        own.begin() + slot.ownOffset);
  return own;
}

std::vector<double> ParameterLayout::joinParts(std::span<const double> own) const {
  std::vector<double> flat(length);
  for (const Slot &slot : slots) {
    if (!slot.isReal())
      continue;
    const std::span part = own.subspan(slot.ownOffset, slot.own.count);
    const std::span whole = std::span(flat).subspan(slot.offset, slot.size());
    if (slot.perChannel && ranks::areSeveral())
      ranks::gatherBytes(std::as_bytes(part), std::as_writable_bytes(whole), channels, 1);
    else
      std::ranges::copy(part, whole.begin());
  }
  return flat;
}

const Slot *ParameterLayout::find(const std::string &owner, Role role) const {
  auto found = std::ranges::find_if(
      slots, [&](const Slot &slot) { return slot.role == role && slot.owner() == owner; });
  return found == slots.end() ? nullptr : &*found;
}

const Slot &ParameterLayout::at(const std::string &owner, Role role) const {
  if (const Slot *slot = find(owner, role))
    return *slot;
  fail(Status::Bug, "{} lacks a parameter that the runtime needs", owner);
}

bool isFixed(const Slot &slot, const Settings &settings) {
  return std::ranges::count(settings.training.fixed, slot.name) > 0 ||
         (slot.role == Role::Positions &&
          settings.componentOf(slot.name).positions == ComponentSettings::Positions::Given);
}

bool forgets(const Settings &settings) {
  return !settings.poisson && !settings.hasTrend &&
         !settings.has(ComponentSettings::Kind::Explicit);
}

double memoryOf(const Parameters &parameters, const ParameterLayout &layout) {
  // No time kernel decays more slowly than exp(-lag / lengthscale), and data only hasten that.
  constexpr double lengthscales = 30;
  double longest = 0;
  for (const Slot &slot : layout.slots)
    if (slot.role == Role::TimeLengthscale)
      longest = std::max(longest, std::ranges::max(parameters.at(slot.name).values));
  return lengthscales * longest;
}

std::optional<int64_t> trendBinsOf(const Parameters &parameters, const Program &program) {
  return storedSize(parameters, program, CASSMC_BINS);
}

std::optional<int64_t> channelsOf(const Parameters &parameters, const Program &program) {
  return storedSize(parameters, program, CASSMC_CHANNELS);
}

void averageOverLabels(Array &positions, const Array &labels) {
  const size_t dimensions = positions.shape[1];
  auto labelOf = [&](size_t i) { return static_cast<size_t>(labels.values[i / dimensions]); };
  std::vector<double> means(CASSMC_MOST_LABELS * dimensions), counts(means.size());
  for (size_t i = 0; i < positions.values.size(); ++i) {
    const size_t place = labelOf(i) * dimensions + i % dimensions;
    means[place] += (positions.values[i] - means[place]) / ++counts[place];
  }
  for (size_t i = 0; i < positions.values.size(); ++i)
    positions.values[i] = means[labelOf(i) * dimensions + i % dimensions];
}

} // namespace cassmc::runtime
