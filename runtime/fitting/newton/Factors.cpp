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
                   slot(CASSMC_START_EVEN_ODDS), slot(CASSMC_START_REGRESSION),
                   slot(CASSMC_START_REGRESSION_PRIOR), component.states / loadings->shape[1]});
  }
  return all;
}

Factors::Factors(const Parameters &values, const ParameterLayout &layout, const Settings &settings)
    : components(componentSlots(layout, settings)), meanSlot(layout.find(CASSMC_START_MEAN)),
      dispersionSlot(layout.find(CASSMC_START_DISPERSION)),
      weightSlot(layout.find("observations", CASSMC_START_REGRESSION)),
      courses(layout.widths.courses), reach(layout.channels, components.size()) {
  for (cassmc_start_rule rule : {CASSMC_START_AREAS, CASSMC_START_REGRESSION_PRIOR,
                                 CASSMC_START_INFORMATION, CASSMC_START_TRIAL_COUNTS})
    if (const Slot *slot = layout.find("observations", rule))
      given.emplace_back(slot, values.at(slot->name));
  for (Eigen::Index at = 0; const ComponentSettings &component : settings.components)
    reach.col(at++) = Vector::Map(reachOf(component, values, layout).data(), layout.channels);
  if (weightSlot)
    weights = Matrix::Map(values.at(weightSlot->name).values.data(), layout.widths.regressors,
                          layout.channels);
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
  odds = lastSteps = Vector::Zero(factors);
  const bool isDriven = std::ranges::any_of(components, &ComponentSlots::drives);
  drives = drivePrecisions = Matrix::Zero(isDriven ? layout.widths.drives : 0, factors);
  trend = trendPull = Matrix(factors, 0);
  for (Eigen::Index factor = 0; factor < factors; ++factor) {
    const ComponentSlots &slots = slotsOf(factor);
    const int64_t column = origins[factor].column;
    for (auto [matrix, slot] : {std::pair{&loadings, slots.loadings}, {&spreads, slots.spreads}})
      matrix->col(factor) =
          Matrix::Map(values.at(slot->name).values.data(), slot->shape[1], channels).row(column);
    lengthscales[factor] = values.at(slots.lengthscale->name).values[column];
    floors[factor] = values.at(slots.floor->name).values.front();
    if (slots.odds)
      odds[factor] = values.at(slots.odds->name).values[column];
    for (auto [matrix, slot] :
         {std::pair{&drives, slots.drives}, {&drivePrecisions, slots.drivePrecisions}})
      if (slot)
        matrix->col(factor) =
            Vector::Map(&values.at(slot->name).values[column * drives.rows()], drives.rows());
  }
}

bool Factors::isFree(Eigen::Index factor) const {
  return isUsed(factor) && !slotsOf(factor).spreads->isFixed;
}

bool Factors::mayJoin(Eigen::Index from, Eigen::Index to) const {
  const auto one = static_cast<Eigen::Index>(origins[from].component),
             other = static_cast<Eigen::Index>(origins[to].component);
  return from != to && isFree(from) && isFree(to) &&
         (one == other ||
          (!slotsOf(to).drives && (reach.col(one).array() <= reach.col(other).array()).all()));
}

Matrix Factors::trendVariances() const {
  Matrix variances = between().replicate(1, trend.cols());
  variances(Eigen::all, columnsOf(0)).setOnes();
  return variances;
}

Eigen::Map<const Matrix> Factors::givenAs(cassmc_start_rule rule) const {
  const Array &array =
      std::ranges::find(given, rule, [](const auto &one) { return one.first->start; })->second;
  return {array.values.data(), std::ssize(array.values) / array.shape[0], array.shape[0]};
}

void Factors::drop(Eigen::Index factor) {
  drives.col(factor).setZero();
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
  drives = drivePrecisions = Matrix(all.drives.rows(), kept);
  lengthscales = floors = odds = paces = lastSteps = Vector(kept);
  for (Eigen::Index to = 0; Eigen::Index from : factors) {
    origins[to] = all.origins[from];
    for (auto matrix :
         {&Factors::loadings, &Factors::spreads, &Factors::drives, &Factors::drivePrecisions})
      (this->*matrix).col(to) = (all.*matrix).col(from);
    for (auto matrix : {&Factors::trend, &Factors::trendPull})
      (this->*matrix).row(to) = (all.*matrix).row(from);
    for (auto vector : {&Factors::lengthscales, &Factors::floors, &Factors::odds, &Factors::paces,
                        &Factors::lastSteps})
      (this->*vector)[to] = (all.*vector)[from];
    ++to;
  }
}

void Factors::storeIn(Parameters &values) const {
  for (auto [slot, vector] : {std::pair{meanSlot, &mean}, {dispersionSlot, &dispersion}})
    if (slot)
      values.at(slot->name).values.assign(vector->begin(), vector->end());
  for (const ComponentSlots &slots : components)
    for (const Slot *slot : {slots.loadings, slots.spreads, slots.drives})
      if (slot)
        std::ranges::fill(values.at(slot->name).values, 0);
  if (weightSlot)
    values.at(weightSlot->name).values.assign(weights.data(), weights.data() + weights.size());
  for (const auto &[slot, array] : given)
    values.at(slot->name) = array;
  for (Eigen::Index factor = 0; factor < count(); ++factor) {
    const ComponentSlots &slots = slotsOf(factor);
    const int64_t column = origins[factor].column;
    for (auto [matrix, slot] : {std::pair{&loadings, slots.loadings}, {&spreads, slots.spreads}})
      Matrix::Map(values.at(slot->name).values.data(), slot->shape[1], mean.size()).row(column) =
          matrix->col(factor);
    values.at(slots.lengthscale->name).values[column] = lengthscales[factor];
    if (slots.odds)
      values.at(slots.odds->name).values[column] = odds[factor];
    if (slots.drives)
      std::ranges::copy(drives.col(factor),
                        &values.at(slots.drives->name).values[column * drives.rows()]);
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
  // A checkpoint has only those that its model needs.
  if (hasConditions())
    carry("odds", odds);
  if (weightSlot)
    carry("weights", weights);
  if (drives.size() > 0)
    carry("drives", drives);
}

} // namespace cassmc::runtime::newton
