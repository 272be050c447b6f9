#pragma once

#include "runtime/engine/device/Device.h"

namespace cassmc::runtime {

/// One call of an entry. Arguments are bound by name and checked against its signature, so that a
/// disagreement between the compiler and the runtime is an error and not a stray write.
class Call {
public:
  Call(Device &device, const cassmc_entry &entry, const Sizes &sizes, Region workspace);

  int64_t size(cassmc_size which) const { return sizes[which]; }

  /// Of the model's channels, the first that it has. A session has only its own.
  int64_t firstChannel = 0;

  Call &bind(std::string_view name, Region region);
  void run();

private:
  Device &device;
  const cassmc_entry &entry;
  Sizes sizes;
  Region workspace;
  std::vector<void *> arrays;
};

} // namespace cassmc::runtime
