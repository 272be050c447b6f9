#include "runtime/engine/calls/Priors.h"

namespace cassmc::runtime {

std::optional<Priors> Priors::of(const ParameterLayout &layout, VectorSpace &vectors) {
  std::vector<std::pair<int64_t, cassmc_knowledge>> entries;
  for (const Slot &slot : layout.slots)
    for (int64_t entry = 0, count = slot.isConstrained() ? slot.size() : 0; entry < count; ++entry)
      if (slot.moves(entry) && slot.knownOf(entry).prior_sharpness > 0) {
        cassmc_knowledge &known =
            entries.emplace_back(slot.offset + entry, slot.knownOf(entry)).second;
        // Such an entry is there twice.
        if (slot.constraint == CASSMC_SEMIDEFINITE && entry % (slot.shape[0] + 1) != 0)
          known.prior_sharpness /= std::sqrt(2);
      }
  if (entries.empty())
    return std::nullopt;
  auto gather = [&](auto member) {
    std::vector<double> flat(layout.length);
    for (const auto &[place, known] : entries)
      flat[place] = static_cast<double>(known.*member);
    return vectors.make(flat);
  };
  Priors priors(vectors);
  priors.centre = gather(&cassmc_knowledge::prior_centre);
  priors.sharpness = gather(&cassmc_knowledge::prior_sharpness);
  priors.inLogs = gather(&cassmc_knowledge::prior_in_logs);
  return priors;
}

double Priors::penalty(Region values, Buffer &gradient) {
  vectors->apply(
      "vector.surprise", surprise,
      {{"values", values}, {"centre", centre}, {"sharpness", sharpness}, {"in_logs", inLogs}});
  vectors->apply(
      "vector.surprise_back", gradient,
      {{"values", values}, {"surprise", surprise}, {"sharpness", sharpness}, {"in_logs", inLogs}});
  return vectors->dot(surprise, surprise) / 2;
}

} // namespace cassmc::runtime
