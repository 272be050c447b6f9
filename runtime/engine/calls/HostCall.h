#pragma once

#include "runtime/engine/calls/BoundModel.h"

#include <map>

namespace cassmc::runtime {

/// A call of an entry that takes the model's parameters, and whose other arrays come from the host
/// and go back to it.
class HostCall {
public:
  /// Whether the arrays and the workspace fit in memory.
  static bool fits(const BoundModel &model, const cassmc_entry &entry, const Sizes &sizes);
  /// Fails with the figures unless they do.
  static void requireRoom(const BoundModel &model, const cassmc_entry &entry, const Sizes &sizes,
                          std::string_view purpose, std::string_view advice);

  /// The widths are the model's, whatever is `given`.
  HostCall(const BoundModel &model, const cassmc_entry &entry, const Sizes &given);

  HostCall &set(std::string_view name, std::span<const double> values);
  HostCall &run();
  std::vector<double> get(std::string_view name) const;

private:
  const BoundModel &model;
  const cassmc_entry &entry;
  Sizes sizes;
  Buffer workspace;
  Call call;
  std::map<std::string_view, Buffer> arrays;
};

bool allFinite(std::span<const double> values);

} // namespace cassmc::runtime
