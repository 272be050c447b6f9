#include "runtime/engine/program/Knowledge.h"

#include "runtime/base/Text.h"

#include <fmt/format.h>

#include <algorithm>

namespace cassmc::runtime {
namespace {

/// A bound of 0 has no size of its own. The start lends it one, or else for a part of the signal
/// the noise, or else the entry's fellows.
double sizeBesideZero(const Parameters &values, const Slot &slot, int64_t entry) {
  const double start = slot.knownOf(entry).value;
  if (std::isnormal(start))
    return std::abs(start);
  if (slot.constraint != CASSMC_POSITIVE && (std::isnan(start) || slot.owner == "observations")) {
    const auto noise = values.find("observations/noise");
    if (noise == values.end())
      return 1;
    const std::vector<double> &variances = noise->second.values;
    return std::sqrt(variances[entry * std::ssize(variances) / slot.size()]);
  }
  double size = 0;
  for (int64_t other = 0; other < slot.size(); other += slot.size() / 16 + 1)
    size = std::max(size, std::abs(values.at(slot.name).values[other]));
  return size;
}

} // namespace

Array withStatedValues(Array chosen, const Slot &slot) {
  for (int64_t entry = 0; !slot.knowledge.empty() && entry < slot.size(); ++entry)
    if (const double stated = slot.knownOf(entry).value; !std::isnan(stated))
      chosen.values[entry] = stated;
  return respectingKnowledge(std::move(chosen), slot);
}

Array respectingKnowledge(Array values, const Slot &slot) {
  // A whole matrix that is not learned may still be replaced by that of --init.
  if (!slot.isConstrained() || (slot.isFixed && slot.unit == CASSMC_UNIT_AS_WRITTEN))
    return values;
  for (int64_t entry = 0; double &value : values.values) {
    const cassmc_knowledge &known = slot.knownOf(entry++);
    value = known.fixed && !std::isnan(known.value) ? known.value
                                                    : std::clamp(value, known.least, known.most);
  }
  return values;
}

std::optional<double> boundReached(const Parameters &values, const Slot &slot, int64_t entry) {
  constexpr double ofSize = 3e-3, ofWidth = 0.02;
  const cassmc_knowledge &known = slot.knownOf(entry);
  for (const double bound : {known.least, known.most}) {
    if (!std::isfinite(bound) || !slot.moves(entry))
      continue;
    const double size = bound == 0 ? sizeBesideZero(values, slot, entry) : std::abs(bound);
    if (std::abs(values.at(slot.name).values[entry] - bound) <=
        std::min(ofSize * size, ofWidth * (known.most - known.least)))
      return bound;
  }
  return std::nullopt;
}

std::string nameOfEntry(const Slot &slot, int64_t entry) {
  if (slot.size() == 1)
    return slot.name;
  Shape place(slot.shape.size());
  for (size_t axis = place.size(); axis-- > 0; entry /= slot.shape[axis])
    place[axis] = entry % slot.shape[axis];
  return slot.name + describeShape(place);
}

std::string nameOfEntries(const Slot &slot, std::span<const int64_t> entries) {
  constexpr size_t mostNamed = 3;
  if (std::ssize(entries) == slot.size())
    return slot.name;
  std::vector<std::string> names;
  for (int64_t entry : entries.first(std::min(entries.size(), mostNamed)))
    names.push_back(nameOfEntry(slot, entry));
  return joined(names) + (entries.size() > mostNamed
                              ? fmt::format(" and {} more", entries.size() - mostNamed)
                              : "");
}

} // namespace cassmc::runtime
