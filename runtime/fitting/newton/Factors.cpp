#include "runtime/fitting/newton/Factors.h"

#include <algorithm>

namespace cassmc::runtime::newton {

std::vector<ComponentSlots> componentSlots(const ParameterLayout &layout,
                                           const Settings &settings) {
  std::vector<ComponentSlots> all;
  for (const ComponentSettings &component : settings.components) {
    auto slot = [&](cassmc_start_rule rule) { return layout.find(component.name, rule); };
    const Slot *loadings = slot(CASSMC_START_LOADINGS);
    all.push_back({loadings, slot(CASSMC_START_LOADING_ERROR), slot(CASSMC_START_TYPICAL_ERROR),
                   slot(CASSMC_START_TIMESCALE), slot(CASSMC_START_ZERO),
                   component.states / loadings->shape[1]});
  }
  return all;
}

Factors::Factors(const Parameters &values, const ParameterLayout &layout, const Settings &settings)
    : components(componentSlots(layout, settings)), meanSlot(layout.find(CASSMC_START_MEAN)),
      dispersionSlot(layout.find(CASSMC_START_DISPERSION)) {
  for (size_t component = 0; component < components.size(); ++component)
    for (int64_t column = 0; column < components[component].loadings->shape[1]; ++column)
      origins.push_back({component, column});
  const Eigen::Index channels = layout.channels, factors = std::ssize(origins);
  auto ofChannels = [&](const Slot *slot, double lacking) -> Vector {
    if (!slot)
      return Vector::Constant(channels, lacking);
    return Vector::Map(values.at(slot->name).values.data(), channels);
  };
  mean = ofChannels(meanSlot, 0);
  dispersion = ofChannels(dispersionSlot, 1);
  loadings = spreads = Matrix(channels, factors);
  lengthscales = floors = paces = Vector::Ones(factors);
  lastSteps = Vector::Zero(factors);
  trend = trendPull = Matrix(factors, 0);
  for (Eigen::Index factor = 0; factor < factors; ++factor) {
    const ComponentSlots &slots = slotsOf(factor);
    const int64_t column = origins[factor].column;
    for (auto [matrix, slot] : {std::pair{&loadings, slots.loadings}, {&spreads, slots.spreads}})
      matrix->col(factor) =
          Matrix::Map(values.at(slot->name).values.data(), slot->shape[1], channels).row(column);
    lengthscales[factor] = values.at(slots.lengthscale->name).values[column];
    floors[factor] = values.at(slots.floor->name).values.front();
  }
}

bool Factors::isFree(Eigen::Index factor) const {
  return isUsed(factor) && !slotsOf(factor).spreads->isFixed;
}

void Factors::drop(Eigen::Index factor) {
  loadings.col(factor).setZero();
  spreads.col(factor).setZero();
  trend.row(factor).setZero();
  trendPull.row(factor).setZero();
}

void Factors::keepOnly(std::span<const Eigen::Index> factors) {
  const Factors all = *this;
  const Eigen::Index kept = std::ssize(factors);
  origins.resize(kept);
  loadings = spreads = Matrix(mean.size(), kept);
  trend = trendPull = Matrix(kept, all.trend.cols());
  lengthscales = floors = paces = lastSteps = Vector(kept);
  for (Eigen::Index to = 0; Eigen::Index from : factors) {
    origins[to] = all.origins[from];
    for (auto matrix : {&Factors::loadings, &Factors::spreads})
      (this->*matrix).col(to) = (all.*matrix).col(from);
    for (auto matrix : {&Factors::trend, &Factors::trendPull})
      (this->*matrix).row(to) = (all.*matrix).row(from);
    for (auto vector :
         {&Factors::lengthscales, &Factors::floors, &Factors::paces, &Factors::lastSteps})
      (this->*vector)[to] = (all.*vector)[from];
    ++to;
  }
}

void Factors::storeIn(Parameters &values) const {
  for (auto [slot, vector] : {std::pair{meanSlot, &mean}, {dispersionSlot, &dispersion}})
    if (slot)
      values.at(slot->name).values.assign(vector->begin(), vector->end());
  for (const ComponentSlots &slots : components)
    for (const Slot *slot : {slots.loadings, slots.spreads})
      std::ranges::fill(values.at(slot->name).values, 0);
  for (Eigen::Index factor = 0; factor < count(); ++factor) {
    const ComponentSlots &slots = slotsOf(factor);
    const int64_t column = origins[factor].column;
    for (auto [matrix, slot] : {std::pair{&loadings, slots.loadings}, {&spreads, slots.spreads}})
      Matrix::Map(values.at(slot->name).values.data(), slot->shape[1], mean.size()).row(column) =
          matrix->col(factor);
    values.at(slots.lengthscale->name).values[column] = lengthscales[factor];
  }
}

void Factors::transfer(StateTransfer &state) {
  auto carry = [&](const char *name, auto &array) {
    state.carry(std::string("newton/") + name, std::span(array.data(), array.size()));
  };
  carry("mean", mean);
  carry("dispersion", dispersion);
  carry("loadings", loadings);
  carry("spreads", spreads);
  carry("lengthscales", lengthscales);
  carry("trend", trend);
  carry("trend_pull", trendPull);
  carry("paces", paces);
  carry("last_steps", lastSteps);
}

} // namespace cassmc::runtime::newton
