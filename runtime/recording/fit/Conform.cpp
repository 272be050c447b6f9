#include "runtime/recording/fit/Conform.h"

#include "runtime/base/Covariance.h"
#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Suggestion.h"
#include "runtime/base/Text.h"
#include "runtime/engine/program/Knowledge.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {
namespace {

Array reshape(const Array &stored, const Slot &slot, const std::string &file) {
  if (stored.shape == slot.shape)
    return stored;
  if (slot.holdsCourses())
    fail(Status::Data,
         "{}: /parameters/{} has shape {}, but must be [bins, {}], with as many bins as any "
         "other trend; leave it out for a trend of zero",
         file, slot.name, describeShape(stored.shape),
         fmt::join(std::span(slot.shape).subspan(1), ", "));
  if (stored.rank() == 0 || (slot.shape.empty() && stored.values.size() == 1))
    return Array::filled(slot.shape, stored.values.front());
  if (slot.perChannel() && stored.shape.front() != slot.shape.front())
    fail(Status::Data,
         "{} is a fit of {}, but the data has {} (/parameters/{} has shape {}); use the channels "
         "that were fitted, and check --layout",
         file, counted(stored.shape.front(), "channel"), slot.shape.front(), slot.name,
         describeShape(stored.shape));
  fail(Status::Data,
       "{}: /parameters/{} has shape {}, but this model needs {}; use a fit of this model", file,
       slot.name, describeShape(stored.shape), describeShape(slot.shape));
}

/// What `value` must be and is not, if anything.
std::optional<std::string> unmetRequirement(double value, cassmc_constraint constraint,
                                            int64_t actions, int64_t labels) {
  auto isIndex = [&](int64_t count) {
    return value >= 0 && value < static_cast<double>(count) && value == std::floor(value);
  };
  if (!std::isfinite(value))
    return "finite";
  switch (constraint) {
  case CASSMC_POSITIVE:
    if (value <= 0)
      return "positive";
    break;
  case CASSMC_NOT_NEGATIVE:
    if (value < 0)
      return "0 or more";
    break;
  case CASSMC_ACTION_INDEX:
    if (!isIndex(actions))
      return fmt::format("a whole number from 0 to {}, as the model has {}", actions - 1,
                         counted(actions, "action"));
    break;
  case CASSMC_LABEL_INDEX:
    if (!isIndex(labels))
      return fmt::format("a whole number from 0 to {}", labels - 1);
    break;
  case CASSMC_ANY_REAL:
  case CASSMC_SEMIDEFINITE:
    break;
  }
  return std::nullopt;
}

/// One number stands for all factors, and one row for all channels.
void checkListedRows(const Slot &slot, const Settings &settings) {
  const int64_t count = std::ssize(slot.knowledge),
                width = slot.perChannel() ? slot.size() / slot.shape[0] : count;
  if (count == 0 || count == width || count == slot.size())
    return;
  const std::string row = slot.shape.size() > 1 ? "row" : "value";
  fail(Status::Data,
       "the data has {0}, but {1} writes {2} in the {3} of '{4}'; check --layout, or write a "
       "{5} for each channel, one {5} for all, or none",
       counted(slot.shape[0], "channel"), settings.compiler.modelFile, counted(count / width, row),
       slot.name.substr(slot.owner.size() + 1), slot.owner, row);
}

} // namespace

Parameters conform(const Parameters &stored, const ParameterLayout &layout,
                   const Settings &settings, const std::string &file) {
  Parameters parameters;
  std::vector<std::string> absent;
  for (const Slot &slot : layout.slots) {
    auto found = stored.find(slot.name);
    if (found == stored.end()) {
      absent.push_back(slot.name);
      continue;
    }
    const Array &array = parameters[slot.name] = reshape(found->second, slot, file);
    for (size_t index = 0; index < array.values.size(); ++index)
      if (auto requirement =
              unmetRequirement(array.values[index], slot.constraint, settings.actionCount,
                               slot.start == CASSMC_START_AREAS ? std::ssize(settings.areas) + 1
                                                                : CASSMC_MOST_LABELS))
        fail(Status::Data, "{}: entry {} of /parameters/{} is {}, but must be {}", file, index,
             slot.name, array.values[index], *requirement);
    if (slot.constraint == CASSMC_SEMIDEFINITE && !isSemidefinite(array))
      fail(Status::Data,
           "{}: /parameters/{} has a negative eigenvalue, but a covariance must be positive "
           "semidefinite",
           file, slot.name);
  }
  for (const auto &[name, array] : stored)
    if (!parameters.contains(name))
      warn("{}: /parameters/{} is ignored, as this model has no such parameter{}", file, name,
           suggestion(name, absent));
  return parameters;
}

void addStatedValues(Parameters &parameters, const ParameterLayout &layout,
                     const Settings &settings) {
  for (const Slot &slot : layout.slots) {
    checkListedRows(slot, settings);
    if (!parameters.contains(slot.name) &&
        (slot.start == CASSMC_START_ZERO || !slot.stated.empty()))
      parameters[slot.name] = withStatedValues(Array::filled(slot.shape, 0), slot);
  }
}

void addLackingValues(Parameters &parameters, const ParameterLayout &layout) {
  for (const Slot &slot : layout.slots)
    if (slot.whenLacking)
      parameters.try_emplace(slot.name, Array::filled(slot.shape, *slot.whenLacking));
}

Array checkedPositions(const SourceArray &positions, int64_t channels) {
  const Array &given = positions.array;
  if (given.rank() < 1 || given.rank() > 2 || given.shape[0] != channels || given.values.empty())
    fail(Status::Data, "{} has shape {}, but positions need one row for each of the {}",
         positions.label, describeShape(given.shape), counted(channels, "channel"));
  const int64_t columns = std::ssize(given.values) / channels;
  std::vector<int64_t> unplaced;
  for (int64_t channel = 0; channel < channels; ++channel)
    if (!std::ranges::all_of(std::span(given.values).subspan(channel * columns, columns),
                             [](double value) { return std::isfinite(value); }))
      unplaced.push_back(channel);
  if (!unplaced.empty())
    fail(Status::Data,
         "{} has NaN or infinite positions for {}; fill them in, or leave out --positions and use "
         "a model with positions = \"learned\"",
         positions.label, describeChannels(unplaced));
  return {{channels, columns}, given.values};
}

Array conformPositions(const SourceArray &positions, const Slot &slot) {
  const int64_t channels = slot.shape[0], dimensions = slot.shape[1];
  const Array given = checkedPositions(positions, channels);
  const int64_t columns = given.shape[1];
  if (columns > dimensions)
    fail(Status::Data,
         "{} has {} columns, but the model has dimensions = {}; compile it with dimensions = {}",
         positions.label, columns, dimensions, columns);
  Array padded = Array::filled(slot.shape, 0);
  for (int64_t channel = 0; channel < channels; ++channel)
    std::copy_n(&given.values[channel * columns], columns, &padded.values[channel * dimensions]);
  return padded;
}

Array conformLabels(const std::vector<int64_t> &labels, const Slot &slot,
                    const std::string &source) {
  if (std::ssize(labels) != slot.size())
    fail(Status::Data, "{} has {}, but the data has {}; give one for each channel, with no header",
         source, counted(std::ssize(labels), "label"), counted(slot.size(), "channel"));
  if (const int64_t distinct = std::ranges::max(labels) + 1; distinct > CASSMC_MOST_LABELS)
    fail(Status::Data,
         "{} has {} different labels, and a model takes at most {}; merge some, or use a model "
         "with positions = \"learned\"",
         source, distinct, CASSMC_MOST_LABELS);
  return {slot.shape, std::vector<double>(labels.begin(), labels.end())};
}

} // namespace cassmc::runtime
