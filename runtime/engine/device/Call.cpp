#include "runtime/engine/device/Call.h"

#include "runtime/base/Error.h"
#include "runtime/base/Ranks.h"
#include "runtime/engine/device/Exchange.h"

namespace cassmc::runtime {

Call::Call(Device &device, const cassmc_entry &entry, const Sizes &sizes, Region workspace)
    : device(device), entry(entry), sizes(sizes), workspace(workspace),
      arrays(argumentsOf(entry).size()) {}

Call &Call::bind(std::string_view name, Region region) {
  const cassmc_array &array = argumentOf(entry, name);
  if (bytesOf(array, sizes) != static_cast<double>(region.bytes))
    fail(Status::Bug, "{} takes {} bytes for {}, and was given {}", entry.name,
         bytesOf(array, sizes), name, region.bytes);
  arrays[&array - entry.arrays] = region.address;
  return *this;
}

void Call::run() {
  for (size_t index = 0; index < arrays.size(); ++index)
    if (!arrays[index])
      fail(Status::Bug, "{} was called without {}", entry.name, entry.arrays[index].name);
  if (device.workspaceBytes(entry, sizes) > static_cast<double>(workspace.bytes))
    fail(Status::Bug, "the workspace of {} bytes is too small for {}", workspace.bytes, entry.name);
  if (ranks::areSeveral() && entry.shards == 0)
    fail(Status::Bug, "{} cannot be shared among ranks", entry.name);
  exchangeThrough(device);
  device.run(entry, sizes, arrays, workspace);
}

} // namespace cassmc::runtime
