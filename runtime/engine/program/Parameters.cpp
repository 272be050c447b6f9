#include "runtime/engine/program/Parameters.h"

#include "runtime/base/Error.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {
namespace {

std::vector<double> valuesOf(std::span<const cassmc_knowledge> knowledge) {
  std::vector<double> values;
  for (const cassmc_knowledge &known : knowledge) {
    if (std::isnan(known.value))
      return {};
    values.push_back(known.value);
  }
  return values;
}

Slot slotFor(const cassmc_parameter &row, const Sizes &sizes, int64_t offset) {
  const std::span knowledge(row.knowledge, row.knowledge_count);
  return {.name = row.array.name,
          .owner = row.owner,
          .constraint = static_cast<cassmc_constraint>(row.constraint),
          .scale = static_cast<cassmc_scale_rule>(row.scale),
          .start = static_cast<cassmc_start_rule>(row.start),
          .unit = static_cast<cassmc_unit>(row.unit),
          .title = row.title,
          .isReal = row.array.element == CASSMC_F64,
          .isFixed = row.fixed != 0,
          .isGiven = row.given != 0,
          .centredOn = row.centred_on,
          .whenLacking =
              std::isnan(row.when_lacking) ? std::nullopt : std::optional(row.when_lacking),
          .knowledge = knowledge,
          .stated = valuesOf(knowledge),
          .shape = shapeOf(row.array, sizes),
          .extents = Shape(row.array.extents, row.array.extents + row.array.rank),
          .offset = offset};
}

/// A run-time size, from the first array among `parameters` that shows it.
std::optional<int64_t> storedSize(const Parameters &parameters, const Program &program,
                                  cassmc_size size) {
  for (const Slot &slot : ParameterLayout(program, 1).slots) {
    auto found = parameters.find(slot.name);
    const int64_t axis = std::ranges::find(slot.extents, -1 - size) - slot.extents.begin();
    if (found == parameters.end() || axis == std::ssize(slot.extents) ||
        (size == CASSMC_CHANNELS && axis > 0))
      continue;
    if (const Array &array = found->second; array.rank() > axis && !array.values.empty())
      return array.shape[axis];
  }
  return std::nullopt;
}

} // namespace

const cassmc_knowledge &Slot::knownOf(int64_t entry) const {
  static constexpr cassmc_knowledge nothing = CASSMC_NOTHING_KNOWN;
  return knowledge.empty() ? nothing : knowledge[entry % knowledge.size()];
}

bool Slot::isConstrained() const {
  return std::ranges::any_of(knowledge, [](const cassmc_knowledge &known) {
    return known.fixed || known.prior_sharpness > 0 || std::isfinite(known.least) ||
           std::isfinite(known.most);
  });
}

ParameterLayout::ParameterLayout(const Program &program, int64_t channels, int64_t trendBins,
                                 const Widths &widths, const cassmc_entry *entry)
    : channels(channels), trendBins(trendBins), widths(widths) {
  for (cassmc_parameter row : program.parameters()) {
    if (entry)
      row.array.extents = argumentOf(*entry, std::string("parameters/") + row.array.name).extents;
    Slot &slot = slots.emplace_back(
        slotFor(row, withWidths({channels, trendBins, 1, 1, channels}, widths), length));
    const ranks::Share rows = ranks::shareOf(channels);
    const int64_t width = slot.size() / channels;
    slot.own = slot.perChannel() ? ranks::Share{rows.first * width, rows.count * width}
                                 : ranks::Share{0, slot.size()};
    slot.ownOffset = ownLength;
    if (slot.isReal) {
      length += slot.size();
      ownLength += slot.own.count;
    }
  }
}

ParameterLayout::ParameterLayout(const Program &program, int64_t channels, const Parameters &values)
    : ParameterLayout(program, channels, trendBinsOf(values, program).value_or(1),
                      {storedSize(values, program, CASSMC_REGRESSORS).value_or(1),
                       storedSize(values, program, CASSMC_DRIVES).value_or(1),
                       storedSize(values, program, CASSMC_COURSES).value_or(1)}) {}

std::vector<double> ParameterLayout::ownPart(std::span<const double> flat) const {
  std::vector<double> own(ownLength);
  for (const Slot &slot : slots)
    if (slot.isReal)
      std::ranges::copy(flat.subspan(slot.offset + slot.own.first, slot.own.count),
                        own.begin() + slot.ownOffset);
  return own;
}

std::vector<double> ParameterLayout::joinParts(std::span<const double> own) const {
  std::vector<double> flat(length);
  for (const Slot &slot : slots) {
    if (!slot.isReal)
      continue;
    const std::span part = own.subspan(slot.ownOffset, slot.own.count);
    const std::span whole = std::span(flat).subspan(slot.offset, slot.size());
    if (slot.perChannel() && ranks::areSeveral())
      ranks::gatherBytes(std::as_bytes(part), std::as_writable_bytes(whole), channels, 1);
    else
      std::ranges::copy(part, whole.begin());
  }
  return flat;
}

const Slot *ParameterLayout::find(cassmc_start_rule start) const {
  auto found = std::ranges::find(slots, start, &Slot::start);
  return found == slots.end() ? nullptr : &*found;
}

const Slot *ParameterLayout::find(const std::string &owner, cassmc_start_rule start) const {
  auto found = std::ranges::find_if(
      slots, [&](const Slot &slot) { return slot.start == start && slot.owner == owner; });
  return found == slots.end() ? nullptr : &*found;
}

const Slot &ParameterLayout::at(const std::string &owner, cassmc_start_rule start) const {
  if (const Slot *slot = find(owner, start))
    return *slot;
  fail(Status::Bug, "{} lacks a parameter that another one's rule needs", owner);
}

bool ParameterLayout::hasOwnTimes() const {
  return std::ranges::any_of(slots, [](const Slot &slot) {
    return slot.start == CASSMC_START_TIMESCALE && slot.perChannel();
  });
}

bool ParameterLayout::isDrift(const std::string &owner) const {
  const Slot *lengthscale = find(owner, CASSMC_START_TIMESCALE);
  return hasOwnTimes() && lengthscale && !lengthscale->perChannel() && lengthscale->isFixed &&
         lengthscale->stated.empty();
}

bool forgets(const Settings &settings, const ParameterLayout &layout) {
  const bool hasTrend = settings.hasTrend && (!settings.logRates || layout.trendBins > 1);
  auto lasts = [&](const ComponentSettings &component) {
    return component.kind == ComponentSettings::Kind::Explicit || layout.neverFades(component.name);
  };
  return !hasTrend && std::ranges::none_of(settings.components, lasts);
}

double memoryOf(const Parameters &parameters, const ParameterLayout &layout) {
  // No time kernel decays more slowly than exp(-lag / lengthscale), and data only hasten that.
  constexpr double lengthscales = 30;
  double longest = 0;
  for (const Slot &slot : layout.slots)
    if (slot.start == CASSMC_START_TIMESCALE)
      longest = std::max(longest, std::ranges::max(parameters.at(slot.name).values));
  return lengthscales * longest;
}

std::optional<int64_t> trendBinsOf(const Parameters &parameters, const Program &program) {
  return storedSize(parameters, program, CASSMC_BINS);
}

std::optional<int64_t> channelsOf(const Parameters &parameters, const Program &program) {
  return storedSize(parameters, program, CASSMC_CHANNELS);
}

std::vector<double> reachOf(const ComponentSettings &component, const Parameters &parameters,
                            const ParameterLayout &layout) {
  std::vector<double> reach(layout.channels, 1);
  if (const Slot *areas = layout.find(CASSMC_START_AREAS))
    std::ranges::transform(parameters.at(areas->name).values, reach.begin(),
                           [&](double area) { return component.reaches(area); });
  return reach;
}

Array positionsOf(const Parameters &parameters, const ParameterLayout &layout) {
  const Slot *slot = layout.find(CASSMC_START_POSITIONS);
  return slot && parameters.contains(slot->name) ? parameters.at(slot->name) : Array();
}

Array scaledPositions(const Parameters &parameters, const ParameterLayout &layout,
                      const Slot *positions) {
  const Slot *slot = positions ? positions : layout.find(CASSMC_START_POSITIONS);
  if (!slot)
    return {};
  Array points = parameters.at(slot->name);
  const std::vector<double> &lengthscale =
      parameters.at(layout.at(slot->owner, CASSMC_START_SPREAD).name).values;
  for (size_t i = 0; i < points.values.size(); ++i)
    points.values[i] /= lengthscale[i % lengthscale.size()];
  return points;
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
