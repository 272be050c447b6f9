#include "runtime/engine/program/Program.h"

#include "runtime/base/Error.h"
#include "runtime/base/Ranks.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {
namespace {

/// Memory is least at the square root of the bins, and changes little near it. The last stretch
/// costs as much as a full one, so the length is the one near the root that pads least.
int64_t recomputedBins(int64_t bins) {
  const auto root = static_cast<int64_t>(std::ceil(std::sqrt(bins)));
  auto cost = [&](int64_t length) {
    return std::pair((length - bins % length) % length, std::abs(length - root));
  };
  int64_t best = root;
  for (int64_t length = root - root / 3; length <= root + root / 2; ++length)
    if (cost(length) < cost(best))
      best = length;
  return best;
}

} // namespace

Sizes modelSizes(int64_t channels, int64_t bins, int64_t trials) {
  return withWidths({ranks::shareOf(channels).count, bins, trials, recomputedBins(bins), channels},
                    {});
}

Sizes withWidths(Sizes sizes, const Widths &widths) {
  sizes[CASSMC_REGRESSORS] = widths.regressors;
  sizes[CASSMC_DRIVES] = widths.drives;
  sizes[CASSMC_COURSES] = widths.courses;
  return sizes;
}

std::span<const cassmc_array> argumentsOf(const cassmc_entry &entry) {
  return {entry.arrays, static_cast<size_t>(entry.input_count + entry.output_count)};
}

bool hasArgument(const cassmc_entry &entry, std::string_view name) {
  return std::ranges::any_of(argumentsOf(entry),
                             [&](const cassmc_array &array) { return array.name == name; });
}

const cassmc_array &argumentOf(const cassmc_entry &entry, std::string_view name) {
  for (const cassmc_array &array : argumentsOf(entry))
    if (array.name == name)
      return array;
  fail(Status::Bug, "the entry {} has no argument {}", entry.name, name);
}

Shape shapeOf(const cassmc_array &array, const Sizes &sizes) {
  Shape shape(array.extents, array.extents + array.rank);
  for (int64_t &extent : shape)
    if (const int64_t code = -1 - extent; code >= 0) {
      const int64_t multiple =
          1 + ((code % (int64_t{1} << CASSMC_CONSTANT_SHIFT)) >> CASSMC_MULTIPLE_SHIFT);
      extent =
          multiple * sizes.at(code % (1 << CASSMC_DIVISOR_SHIFT)) + (code >> CASSMC_CONSTANT_SHIFT);
    }
  return shape;
}

int64_t elementBytes(int64_t element) {
  return element == CASSMC_F64 ? 8 : element == CASSMC_U8 ? 1 : 4;
}

double bytesOf(const cassmc_array &array, const Sizes &sizes) {
  return byteCount(shapeOf(array, sizes), static_cast<double>(elementBytes(array.element)));
}

Program::Program(const cassmc_program &compiled) : compiled(compiled) {
  if (compiled.abi_version != CASSMC_ABI_VERSION)
    fail(Status::Bug,
         "the model was generated for version {} of the runtime and linked with version {}; "
         "rebuild cassmc and compile the model again",
         compiled.abi_version, CASSMC_ABI_VERSION);
  parsed = parseSettings(compiled.settings);
  parsed.trainsOnPatches = find("patches.loss") != nullptr;
  parsed.logRates = find("sites.step") != nullptr;
  if (parsed.logRates)
    parsed.counts = true;
}

std::span<const cassmc_entry> Program::entries() const {
  return {compiled.entries, static_cast<size_t>(compiled.entry_count)};
}

std::span<const cassmc_parameter> Program::parameters() const {
  return {compiled.parameters, static_cast<size_t>(compiled.parameter_count)};
}

const cassmc_entry *Program::find(std::string_view name) const {
  for (const cassmc_entry &entry : entries())
    if (entry.name == name)
      return &entry;
  return nullptr;
}

const cassmc_entry &Program::entry(std::string_view name) const {
  if (const cassmc_entry *found = find(name))
    return *found;
  fail(Status::Bug, "the compiled model has no entry {}", name);
}

} // namespace cassmc::runtime
