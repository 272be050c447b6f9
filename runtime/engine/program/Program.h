// The generated code, as the runtime sees it.
#pragma once

#include "runtime/abi/cassmc_abi.h"
#include "runtime/base/Design.h"
#include "runtime/engine/program/Settings.h"

#include <array>
#include <string_view>

namespace cassmc::runtime {

/// Indexed by cassmc_size.
using Sizes = std::array<int64_t, CASSMC_SIZE_COUNT>;

/// For a model's entry, on this rank's share of `channels`. The length is how many bins a gradient
/// recomputes at a time.
Sizes modelSizes(int64_t channels, int64_t bins = 1, int64_t trials = 1);
Sizes withWidths(Sizes sizes, const Widths &widths);

/// Inputs, then outputs.
std::span<const cassmc_array> argumentsOf(const cassmc_entry &entry);
bool hasArgument(const cassmc_entry &entry, std::string_view name);
const cassmc_array &argumentOf(const cassmc_entry &entry, std::string_view name);

Shape shapeOf(const cassmc_array &array, const Sizes &sizes);
int64_t elementBytes(int64_t element);
double bytesOf(const cassmc_array &array, const Sizes &sizes);

class Program {
public:
  /// Refuses code generated for another version of the boundary.
  explicit Program(const cassmc_program &compiled);

  const Settings &settings() const { return parsed; }
  std::string settingsJson() const { return compiled.settings; }
  std::string modelText() const { return compiled.model_text; }
  std::string cpuFeatures() const { return compiled.cpu_features; }
  std::span<const cassmc_entry> entries() const;
  std::span<const cassmc_parameter> parameters() const;
  const cassmc_program &code() const { return compiled; }

  const cassmc_entry *find(std::string_view name) const;
  const cassmc_entry &entry(std::string_view name) const;

private:
  const cassmc_program &compiled;
  Settings parsed;
};

} // namespace cassmc::runtime
