#include "runtime/engine/calls/DeviceParameters.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

constexpr int64_t realBytes = sizeof(double);

/// What is subtracted from each row. Inducing points keep their place among the positions.
std::vector<double> originOf(const Slot &slot, const ParameterLayout &layout,
                             const Parameters &parameters) {
  if (slot.centredOn.empty())
    return {0};
  const Array &positions = parameters.at(slot.centredOn);
  std::vector<double> centre(positions.shape[1]);
  for (size_t i = 0; i < positions.values.size(); ++i)
    centre[i % centre.size()] += positions.values[i] / static_cast<double>(layout.channels);
  return centre;
}

/// The rows of a parameter that a call's channels have, out of those of this rank.
Region rowsFor(const Call &call, const Slot &slot, Region all) {
  if (!slot.perChannel())
    return all;
  const int64_t rowBytes = slot.size() / slot.shape[0] * (slot.isReal ? realBytes : realBytes / 2);
  return all.slice(call.firstChannel * rowBytes, call.size(CASSMC_CHANNELS) * rowBytes);
}

} // namespace

Region viewOf(Region vector, const Slot &slot) {
  return vector.slice(slot.ownOffset * realBytes, slot.own.count * realBytes);
}

DeviceParameters::DeviceParameters(Device &device, const ParameterLayout &layout,
                                   Parameters parameters)
    : device(device), arranged(layout), original(std::move(parameters)),
      uploaded(store(device, layout.ownPart(initialOnHost()))) {
  for (const Slot &slot : layout.slots)
    if (!slot.isReal)
      integers[slot.name] = store(
          device, std::span(original.at(slot.name).values).subspan(slot.own.first, slot.own.count),
          CASSMC_I32);
}

std::vector<double> DeviceParameters::initialOnHost() const {
  std::vector<double> flat(arranged.length);
  for (const Slot &slot : arranged.slots) {
    if (!slot.isReal)
      continue;
    const std::vector<double> &values = original.at(slot.name).values,
                              origin = originOf(slot, arranged, original);
    for (size_t i = 0; i < values.size(); ++i)
      flat[slot.offset + i] = values[i] - origin[i % origin.size()];
  }
  return flat;
}

int64_t DeviceParameters::trendBytes(const Call &call, const Slot &slot) const {
  return slot.size() / arranged.trendBins * call.size(CASSMC_BINS) * realBytes;
}

const DeviceParameters::Padding &DeviceParameters::paddingFor(const Call &call,
                                                              const Slot &slot) const {
  Padding &padding = paddings[slot.name];
  const int64_t bytes = std::max(trendBytes(call, slot), slot.size() * realBytes);
  if (Region(padding.zeros).bytes < bytes) {
    const std::vector<double> zeros(bytes / realBytes);
    padding = {store(device, zeros), store(device, zeros), Buffer(device, bytes)};
  }
  return padding;
}

Region DeviceParameters::trendFor(const Call &call, const Slot &slot, Region values,
                                  bool startsTrial) const {
  const Region stored = viewOf(values, slot);
  const int64_t bytes = trendBytes(call, slot);
  if (startsTrial && bytes <= stored.bytes)
    return stored.slice(0, bytes);
  const Padding &padding = paddingFor(call, slot);
  if (!startsTrial)
    return padding.zeros.slice(0, bytes);
  device.copy(padding.values.slice(0, stored.bytes), stored);
  return padding.values.slice(0, bytes);
}

void DeviceParameters::bind(Call &call, Region values, bool startsTrial) const {
  for (const Slot &slot : arranged.slots) {
    const std::string name = "parameters/" + slot.name;
    if (slot.perBin())
      call.bind(name, trendFor(call, slot, values, startsTrial));
    else
      call.bind(name,
                rowsFor(call, slot, slot.isReal ? viewOf(values, slot) : integers.at(slot.name)));
  }
}

void DeviceParameters::runForGradient(Call &call, Region gradient, bool startsTrial) const {
  for (const Slot &slot : arranged.slots) {
    const std::string name = "gradient/" + slot.name;
    if (slot.perBin())
      call.bind(name, paddingFor(call, slot).gradient.slice(0, trendBytes(call, slot)));
    else if (slot.isReal)
      call.bind(name, rowsFor(call, slot, viewOf(gradient, slot)));
  }
  call.run();

  for (const Slot &slot : arranged.slots) {
    if (!slot.perBin())
      continue;
    const Padding &padding = paddingFor(call, slot);
    const Region stored = viewOf(gradient, slot);
    const int64_t used = startsTrial ? std::min(stored.bytes, trendBytes(call, slot)) : 0;
    if (used < stored.bytes)
      device.copy(stored, padding.zeros.slice(0, stored.bytes));
    if (used > 0)
      device.copy(stored.slice(0, used), padding.gradient.slice(0, used));
  }
}

Parameters DeviceParameters::readValues(Region values) const {
  std::vector<double> current = arranged.joinParts(fetch(device, values));
  Parameters parameters = original;
  for (const Slot &slot : arranged.slots) {
    if (!slot.isReal)
      continue;
    const std::vector<double> origin = originOf(slot, arranged, original);
    for (size_t i = 0; double &value : parameters.at(slot.name).values) {
      const double shift = origin[i % origin.size()], now = current[slot.offset + i++];
      if (now != value - shift)
        value = now + shift;
    }
  }
  return parameters;
}

Parameters DeviceParameters::readGradient(Region gradient) const {
  const std::vector<double> all = arranged.joinParts(fetch(device, gradient));
  Parameters derivatives;
  for (const Slot &slot : arranged.slots)
    if (slot.isReal)
      derivatives[slot.name] = {
          slot.shape, {all.begin() + slot.offset, all.begin() + slot.offset + slot.size()}};
  return derivatives;
}

} // namespace cassmc::runtime
