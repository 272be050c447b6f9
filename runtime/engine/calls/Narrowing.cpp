#include "runtime/engine/calls/Narrowing.h"

#include <fmt/core.h>

#include <algorithm>

namespace cassmc::runtime {

std::vector<int64_t> factorsToKeep(const Program &program, int64_t count,
                                   const std::function<bool(int64_t)> &isUsed) {
  std::vector<int64_t> factors(count);
  std::iota(factors.begin(), factors.end(), 0);
  int64_t width = std::max<int64_t>(std::ranges::count_if(factors, isUsed), 1);
  while (width < count && !program.find(fmt::format("sites.step.{}", width)))
    ++width;
  if (width < count)
    std::ranges::sort(factors, {},
                      [&](int64_t factor) { return std::pair(!isUsed(factor), factor); });
  factors.resize(width);
  return factors;
}

std::unique_ptr<Narrowing> Narrowing::of(const BoundModel &model) {
  const ParameterLayout &wide = model.parameters.layout();
  const Slot *loadings = wide.find(CASSMC_START_LOADINGS);
  if (!loadings || !model.program.find("sites.smoother.4"))
    return nullptr;
  // In the loadings, their errors and the trend, the second axis is that of the factors.
  const int64_t count = loadings->shape[1];
  std::vector<bool> isUsed(count);
  for (const Slot &slot : wide.slots)
    if (&slot == loadings || slot.start == CASSMC_START_LOADING_ERROR || slot.perBin())
      for (int64_t at = 0, run = slot.perBin() ? slot.shape[2] : 1;
           double value : model.values.at(slot.name).values)
        if (const int64_t factor = at++ / run % count; value != 0)
          isUsed[factor] = true;
  std::vector<int64_t> kept =
      factorsToKeep(model.program, count, [&](int64_t factor) -> bool { return isUsed[factor]; });
  return std::ssize(kept) < count ? std::make_unique<Narrowing>(model, std::move(kept), count)
                                  : nullptr;
}

Narrowing::Narrowing(const BoundModel &model, std::vector<int64_t> kept, int64_t count)
    : program(model.program), kept(std::move(kept)), count(count),
      layout(program, model.channels, model.parameters.layout().trendBins,
             model.parameters.layout().widths, &entryFor(program.entry("sites.step"))),
      onDevice(model.device, layout, narrowed(model.values)) {}

const cassmc_entry &Narrowing::entryFor(const cassmc_entry &wide) const {
  return program.entry(fmt::format("{}.{}", wide.name, kept.size()));
}

Parameters Narrowing::narrowed(const Parameters &values) const {
  Parameters narrow;
  for (const Slot &slot : layout.slots) {
    const Array &wide = values.at(slot.name);
    Array &own = narrow[slot.name] = wide;
    const auto axis = std::ranges::mismatch(slot.shape, wide.shape).in1;
    if (axis == slot.shape.end())
      continue;
    const int64_t run = elementCount({axis + 1, slot.shape.end()});
    own = {slot.shape, {}};
    for (int64_t first = 0; first < std::ssize(wide.values); first += count * run)
      for (int64_t factor : kept)
        std::copy_n(&wide.values[first + factor * run], run, std::back_inserter(own.values));
  }
  return narrow;
}

std::vector<double> Narrowing::widened(std::span<const double> rows, double filler) const {
  std::vector<double> wide(rows.size() / kept.size() * count, filler);
  for (size_t at = 0; at < rows.size(); ++at)
    wide[at / kept.size() * count + kept[at % kept.size()]] = rows[at];
  return wide;
}

} // namespace cassmc::runtime
