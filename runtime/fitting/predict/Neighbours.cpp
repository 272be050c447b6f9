#include "runtime/fitting/predict/Neighbours.h"

#include "runtime/base/ThreadPool.h"

#include <algorithm>

namespace cassmc::runtime {

constexpr int64_t donorsOfAChannel = 8;

static std::vector<int64_t> allBut(std::span<const int64_t> lacking, std::span<const int64_t> unfit,
                                   int64_t channels) {
  std::vector<int64_t> others;
  for (int64_t channel = 0; channel < channels; ++channel)
    if (!std::ranges::binary_search(lacking, channel) &&
        !std::ranges::binary_search(unfit, channel))
      others.push_back(channel);
  return others;
}

bool placesChannels(const ParameterLayout &layout) {
  return layout.find(CASSMC_START_POSITIONS) &&
         std::ranges::none_of(layout.slots, [](const Slot &slot) {
           return slot.start == CASSMC_START_POSITIONS && !slot.isGiven;
         });
}

Neighbourhoods::Neighbourhoods(const Parameters &parameters, const ParameterLayout &layout,
                               std::span<const int64_t> lacking, std::span<const int64_t> unfit)
    : places(scaledPositions(parameters, layout)),
      donors(places, allBut(lacking, unfit, layout.channels), 2 * donorsOfAChannel),
      lacking(lacking.begin(), lacking.end()), shares(lacking.size()) {
  parallelFor(std::ssize(lacking),
              [&](int64_t index) { shares[index] = sharesOf(lacking[index]); });
}

Neighbourhoods::Shares Neighbourhoods::sharesOf(int64_t channel) const {
  // A place that coincides with a channel's takes that channel's values, to rounding.
  constexpr double leastSquare = 1e-24;
  Shares found;
  double total = 0;
  for (auto [square, donor] : donors.nearest({&channel, 1}, donorsOfAChannel + 1))
    if (donor != channel && std::ssize(found) < donorsOfAChannel)
      total += found.emplace_back(Share{donor, 1 / (square + leastSquare)}).weight;
  for (Share &share : found)
    share.weight /= total;
  return found;
}

int64_t Neighbourhoods::countFurtherThan(double distance) const {
  return std::ranges::count_if(lacking, [&](int64_t channel) {
    return donors.nearest({&channel, 1}, 1).front().squaredDistance > distance * distance;
  });
}

void Neighbourhoods::fill(Array &rows, bool isReal) const {
  const int64_t width = std::ssize(rows.values) / rows.shape[0];
  for (size_t index = 0; index < lacking.size(); ++index)
    for (int64_t column = 0; column < width; ++column) {
      auto of = [&](int64_t channel) -> double & { return rows.values[channel * width + column]; };
      double mean = 0;
      for (auto [donor, weight] : shares[index])
        mean += weight * of(donor);
      of(lacking[index]) = isReal ? mean : of(shares[index].front().channel);
    }
}

void Neighbourhoods::fill(Evidence &evidence, const Parameters &parameters) const {
  fill(evidence.centre);
  const auto means = parameters.find("observations/mean");
  if (means == parameters.end())
    return fill(evidence.information);
  auto missedBy = [&](int64_t channel) {
    double error = means->second.values[channel];
    for (auto [donor, weight] : sharesOf(channel))
      error -= weight * means->second.values[donor];
    return error;
  };
  std::vector<double> &information = evidence.information.values;
  parallelFor(std::ssize(lacking), [&](int64_t index) {
    double variance = 0;
    for (auto [donor, weight] : shares[index])
      variance += std::pow(missedBy(donor), 2) / static_cast<double>(shares[index].size()) +
                  weight * weight / information[donor];
    information[lacking[index]] = 1 / variance;
  });
}

} // namespace cassmc::runtime
