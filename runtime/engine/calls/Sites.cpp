#include "runtime/engine/calls/Sites.h"

#include <cmath>

namespace cassmc::runtime {
namespace {

constexpr std::string_view statePrefix = "state/";

constexpr double shortestStep = 1e-12;
constexpr int mostSteps = 500, mostStalls = 4;

/// Relative to the loss. The errors of many single-precision terms mostly cancel.
double roundingOf(int64_t element, double entries) {
  return element == CASSMC_F32 ? std::max(1e-9, 4e-6 / std::sqrt(entries)) : 2e-15;
}

} // namespace

double siteBytes(const cassmc_entry &entry, const Sizes &sizes) {
  double bytes = 0;
  for (const cassmc_array &array : argumentsOf(entry))
    bytes += std::string_view(array.name).starts_with(statePrefix) ? bytesOf(array, sizes) : 0;
  return bytes;
}

Sites::Sites(Device &device, const cassmc_entry &stepEntry, const Sizes &sizes)
    : device(device), lengthOnDevice(device, sizeof(double)),
      outcomeOnDevice(device, sizeof(Outcome)),
      variances(device, static_cast<int64_t>(bytesOf(argumentOf(stepEntry, "variance"), sizes))),
      entries(byteCount({sizes[CASSMC_TRIALS], sizes[CASSMC_BINS], sizes[CASSMC_ALL_CHANNELS]}, 1)),
      rounding(roundingOf(argumentOf(stepEntry, "digits").element, entries)) {
  for (const cassmc_array &array : argumentsOf(stepEntry)) {
    if (std::string_view name = array.name; name.starts_with(statePrefix)) {
      const auto bytes = static_cast<int64_t>(bytesOf(array, sizes));
      arrays[std::string(name.substr(statePrefix.size()))] = {{device, bytes}, {device, bytes}, {}};
    }
  }
  reset();
}

void Sites::reset() {
  const std::vector<std::byte> zeros(Region(arrays.begin()->second.current).bytes);
  for (auto &[name, array] : arrays)
    device.upload(array.current, zeros.data());
  lastLength = 0;
}

void Sites::bind(Call &call, std::optional<double> length) {
  const double value = length.value_or(lastLength);
  device.upload(lengthOnDevice, &value);
  call.bind("step", lengthOnDevice);
  for (const auto &[name, array] : arrays)
    call.bind(std::string(statePrefix) + name, array.current);
}

void Sites::bindNext(Call &call) const {
  for (const auto &[name, array] : arrays)
    call.bind("next/" + name, array.next);
}

void Sites::accept() {
  for (auto &[name, array] : arrays)
    std::swap(array.current, array.next);
  lastLength = 0;
}

void Sites::keep() {
  for (auto &[name, array] : arrays) {
    if (!Region(array.kept).address)
      array.kept = Buffer(device, Region(array.current).bytes);
    device.copy(array.kept, array.current);
  }
}

void Sites::rollBack() {
  for (auto &[name, array] : arrays)
    device.copy(array.current, array.kept);
}

std::vector<std::string> Sites::names() const {
  std::vector<std::string> all;
  all.reserve(arrays.size());
  for (const auto &[name, array] : arrays)
    all.push_back(name);
  return all;
}

std::vector<double> Sites::read(const std::string &name) const {
  return fetch(device, arrays.at(name).current);
}

void Sites::write(const std::string &name, std::span<const double> values) {
  device.upload(arrays.at(name).current, values.data());
}

void Sites::transfer(StateTransfer &state) {
  for (const auto &[name, array] : arrays)
    state.carry("posterior/" + name, array.current, CASSMC_F64);
  state.carry("posterior/last_length", lastLength);
}

Sites::Outcome Sites::tryStep(Call call, double length) {
  constexpr int64_t number = sizeof(double);
  bind(call, length);
  bindNext(call);
  call.bind("loss", outcomeOnDevice.slice(0, number))
      .bind("gain", outcomeOnDevice.slice(number, number))
      .bind("variance", variances)
      .run();
  Outcome outcome{};
  device.download(&outcome, outcomeOnDevice);
  const double loss = std::isfinite(outcome.loss + outcome.gain) ? outcome.loss : NAN;
  return {ranks::fromFirst(loss), ranks::fromFirst(outcome.gain)};
}

Sites::Outcome Sites::settle(const std::function<Call()> &prepare, double tolerance) {
  Outcome now = tryStep(prepare(), lastLength);
  if (std::isnan(now.loss)) {
    reset();
    now = tryStep(prepare(), 0);
  }
  if (std::isnan(now.loss))
    return now;
  accept();

  double length = 1;
  for (int tried = 0, stalls = 0; now.gain > tolerance; ++tried) {
    // Any posterior gives a valid bound, even one that could still be improved.
    if (tried == mostSteps || stalls == mostStalls || length < shortestStep)
      return now;
    const Outcome next = tryStep(prepare(), length);
    const double noise = rounding * (std::abs(now.loss) + entries), gained = now.loss - next.loss;
    if (std::isnan(gained) || gained < -noise) {
      length /= 2;
      continue;
    }
    accept();
    // Where rounding hides what a step gains, what is left to gain still shows it.
    const bool hidden = length * now.gain < 10 * noise;
    const bool overshot = hidden ? next.gain >= now.gain : gained < length * now.gain / 4;
    stalls = hidden && overshot ? stalls + 1 : 0;
    length = overshot ? length / 2 : std::min(1.0, 1.5 * length);
    now = next;
  }
  lastLength = length;
  return now;
}

} // namespace cassmc::runtime
