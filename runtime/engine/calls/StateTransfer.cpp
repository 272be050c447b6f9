#include "runtime/engine/calls/StateTransfer.h"

#include "runtime/base/Error.h"

#include <algorithm>

namespace cassmc::runtime {

void StateTransfer::carry(const std::string &name, std::span<double> values) {
  if (target)
    append(name, values);
  else
    std::ranges::copy(take(name, values.size()), values.begin());
}

void StateTransfer::carry(const std::string &name, Region region, int64_t element) {
  if (target)
    append(name, fetch(device, region, element));
  else
    device.upload(region, encode(take(name, region.bytes / elementBytes(element)), element).data());
}

void StateTransfer::carry(const std::string &name, VectorSpace &space, Buffer &vector) {
  if (target)
    append(name, space.read(vector));
  else
    vector = space.make(take(name, space.length()));
}

void StateTransfer::finish() const {
  for (const auto &[name, count] : taken)
    if (count != state.at(name).size())
      refuse(name);
}

void StateTransfer::append(const std::string &name, std::span<const double> values) {
  if (!ranks::isFirst()) // Only the first rank saves.
    return;
  std::vector<double> &stored = (*target)[name];
  stored.insert(stored.end(), values.begin(), values.end());
}

std::span<const double> StateTransfer::take(const std::string &name, size_t count) {
  const auto stored = state.find(name);
  size_t &first = taken[name];
  if (stored == state.end() || first + count > stored->second.size())
    refuse(name);
  return std::span(stored->second).subspan(std::exchange(first, first + count), count);
}

void StateTransfer::refuse(const std::string &name) const {
  fail(Status::Data,
       "cannot resume {0}, as /checkpoint/state/{1} does not suit this executable; use the one "
       "that began the fit, or start from its parameters with --init {0} and another output",
       file, name);
}

} // namespace cassmc::runtime
