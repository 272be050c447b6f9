#include "runtime/engine/calls/Sites.h"

#include <cmath>

namespace cassmc::runtime {
namespace {

constexpr std::string_view statePrefix = "state/";

/// About how much of its gain a step leaves for the following ones.
constexpr double leftByAStep = 0.3;
/// The directions that settle last are the slowest.
constexpr double leftByAHiddenStep = 0.5;
constexpr double leastShareOfNoise = 1e-4;
constexpr double shortestStep = 1e-12;
constexpr int mostSteps = 500;

/// Relative to the loss. The errors of many single-precision terms mostly cancel.
double roundingOf(int64_t element, double entries) {
  return element == CASSMC_F32 ? std::max(1e-9, 2e-7 / std::sqrt(entries)) : 2e-15;
}

} // namespace

double siteBytes(const cassmc_entry &entry, const Sizes &sizes) {
  double bytes = 0;
  for (const cassmc_array &array : argumentsOf(entry))
    bytes += std::string_view(array.name).starts_with(statePrefix) ? bytesOf(array, sizes) : 0;
  return bytes;
}

Sites::Sites(Device &device, const cassmc_entry &entry, const Sizes &sizes)
    : device(device), stepOnDevice(device, sizeof(double)), firstGain(INFINITY),
      entries(byteCount({sizes[CASSMC_TRIALS], sizes[CASSMC_BINS], sizes[CASSMC_ALL_CHANNELS]}, 1)),
      rounding(roundingOf(argumentOf(entry, "data").element, entries)) {
  for (const cassmc_array &array : argumentsOf(entry)) {
    if (std::string_view name = array.name; name.starts_with(statePrefix)) {
      const auto bytes = static_cast<int64_t>(bytesOf(array, sizes));
      arrays[std::string(name.substr(statePrefix.size()))] = {
          {device, bytes}, {device, bytes}, array.element};
    }
  }
  reset();
}

void Sites::reset() {
  for (auto &[name, array] : arrays)
    device.upload(array.current, std::vector<std::byte>(Region(array.current).bytes).data());
  step = 1;
  firstGain = INFINITY;
}

void Sites::setStep(double length) { device.upload(stepOnDevice, &length); }

void Sites::bindState(Call &call) const {
  call.bind("step", stepOnDevice);
  for (const auto &[name, array] : arrays)
    call.bind(std::string(statePrefix) + name, array.current);
}

void Sites::bindStep(Call &call) const {
  bindState(call);
  for (const auto &[name, array] : arrays)
    call.bind("next/" + name, array.next);
}

void Sites::bindSettled(Call &call) {
  setStep(0);
  bindState(call);
}

void Sites::transfer(StateTransfer &state) {
  for (const auto &[name, array] : arrays)
    state.carry("sites/arrays/" + name, array.current, array.element);
  state.carry("sites/step", step);
  state.carry("sites/first_gain", firstGain);
}

void Sites::accept() {
  for (auto &[name, array] : arrays)
    std::swap(array.current, array.next);
}

double Sites::settle(const Run &run, double tolerance) {
  // The parameters have moved, and with them the loss of the old sites and the way to better ones.
  setStep(0);
  double loss = run(false);
  if (!std::isfinite(loss)) {
    reset();
    loss = run(false);
  }
  if (!std::isfinite(loss))
    return loss;
  accept();

  // Steps go on closing in when rounding hides their gain, which is then taken to keep shrinking.
  const double noise = rounding * (std::abs(loss) + entries);
  tolerance = std::max(tolerance, leastShareOfNoise * noise);
  double expected = firstGain;
  for (int taken = 0; taken < mostSteps && step > shortestStep;) {
    const bool last = expected * leftByAStep <= tolerance;
    setStep(step);
    const double gain = loss - run(last);
    if (std::isnan(gain) || gain < -std::max(tolerance, noise)) {
      step /= 2;
      continue;
    }
    accept();
    loss -= gain;
    if (taken++ == 0)
      firstGain = gain / step;
    const bool hidden = tolerance < noise && std::abs(gain) < noise;
    expected = hidden ? leftByAHiddenStep * std::min(expected, noise)
                      : leftByAStep * std::abs(gain) / step;
    step = std::min(1.0, 1.5 * step);
    if (last && expected <= tolerance)
      return loss;
  }
  // Any posterior gives a valid bound, even one that could still be improved.
  step = 1;
  setStep(0);
  return run(true);
}

} // namespace cassmc::runtime
