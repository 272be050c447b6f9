#include "runtime/engine/calls/HostCall.h"

#include "runtime/base/Error.h"
#include "runtime/base/Text.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

bool isParameter(const cassmc_array &array) {
  return std::string_view(array.name).starts_with("parameters/");
}

double bytesOfCall(const BoundModel &model, const cassmc_entry &entry, const Sizes &given) {
  const Device &device = model.device;
  const Sizes sizes = withWidths(given, model.parameters.layout().widths);
  // Where the device's memory is the host's, the caller's copies take from it too.
  const double copies = device.hasOwnMemory() ? 1 : 3;
  double bytes = device.workspaceBytes(entry, sizes);
  for (const cassmc_array &array : argumentsOf(entry))
    bytes += isParameter(array) ? 0 : copies * bytesOf(array, sizes);
  return bytes;
}

double budgetOf(const Device &device) { return 0.85 * device.availableBytes(); }

} // namespace

bool HostCall::fits(const BoundModel &model, const cassmc_entry &entry, const Sizes &sizes) {
  return bytesOfCall(model, entry, sizes) <= budgetOf(model.device);
}

void HostCall::requireRoom(const BoundModel &model, const cassmc_entry &entry, const Sizes &sizes,
                           std::string_view purpose, std::string_view advice) {
  if (!fits(model, entry, sizes))
    fail(Status::Resource, "{} needs {} of {} for {} of {}, and {} is available; {}", purpose,
         describeBytes(bytesOfCall(model, entry, sizes)),
         model.device.hasOwnMemory() ? "GPU memory" : "memory", counted(sizes[CASSMC_BINS], "bin"),
         counted(model.channels, "channel"), describeBytes(budgetOf(model.device)), advice);
}

HostCall::HostCall(const BoundModel &model, const cassmc_entry &entry, const Sizes &given)
    : model(model), entry(entry), sizes(withWidths(given, model.parameters.layout().widths)),
      workspace(model.device, static_cast<int64_t>(model.device.workspaceBytes(entry, sizes))),
      call(model.device, entry, sizes, workspace) {
  for (const cassmc_array &output : argumentsOf(entry).subspan(entry.input_count))
    call.bind(output.name, arrays[output.name] =
                               Buffer(model.device, static_cast<int64_t>(bytesOf(output, sizes))));
}

HostCall &HostCall::set(std::string_view name, std::span<const double> values) {
  const cassmc_array &input = argumentOf(entry, name);
  Buffer &buffer = arrays[input.name] = {}; // An earlier value goes first, to make room.
  call.bind(name, buffer = store(model.device, values, input.element));
  return *this;
}

HostCall &HostCall::run() {
  model.parameters.bind(call, model.parameters.initial());
  call.run();
  return *this;
}

std::vector<double> HostCall::get(std::string_view name) const {
  const int64_t element = argumentOf(entry, name).element;
  return fetch(model.device, arrays.at(name), element);
}

bool allFinite(std::span<const double> values) {
  return std::ranges::all_of(values, [](double value) { return std::isfinite(value); });
}

} // namespace cassmc::runtime
