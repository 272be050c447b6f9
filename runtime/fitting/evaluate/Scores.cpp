#include "runtime/fitting/evaluate/Scores.h"

namespace cassmc::runtime {
namespace {

template <typename Term>
double averageOver(const Recording &target, const Scored &scored, Term term) {
  double sum = 0;
  scored.forEachEntry(target, [&](int64_t index, int64_t channel) { sum += term(index, channel); });
  return sum / static_cast<double>(scored.entries(target));
}

} // namespace

int64_t Scored::entries(const Recording &recording) const {
  int64_t count = 0;
  forEachEntry(recording, [&](int64_t, int64_t) { ++count; });
  return count;
}

double meanSquaredError(const Estimates &estimates, const Recording &target, const Scored &scored) {
  return averageOver(target, scored, [&](int64_t index, int64_t) {
    return std::pow(estimates.rate[index] - target.values[index], 2);
  });
}

double negativeLogLikelihood(const Estimates &estimates, const Likelihood &likelihood,
                             const Recording &target, const Scored &scored) {
  return averageOver(target, scored, [&](int64_t index, int64_t channel) {
    return likelihood.negativeLogDensity(channel, target.values[index], estimates.mean[index],
                                         estimates.variance[index]);
  });
}

double coverage(const Estimates &estimates, const Likelihood &likelihood, const Recording &truth,
                const Scored &scored) {
  return averageOver(truth, scored, [&](int64_t index, int64_t) {
    const Rate rate = likelihood.rate(estimates.mean[index], estimates.variance[index],
                                      estimates.parameterVariance[index]);
    return rate.lower <= truth.values[index] && truth.values[index] <= rate.upper;
  });
}

std::optional<double> bitsPerSpike(const Estimates &estimates, const Recording &counts,
                                   const Scored &scored) {
  // Terms of the counts alone cancel.
  double gain = 0, least = 0;
  std::vector<double> spikes(counts.channels), bins(counts.channels);
  scored.forEachEntry(counts, [&](int64_t index, int64_t channel) {
    const double count = counts.values[index], rate = estimates.rate[index];
    gain += count * std::log(rate) - rate;
    least = std::min(least, count);
    spikes[channel] += count;
    ++bins[channel];
  });
  const double total = std::accumulate(spikes.begin(), spikes.end(), 0.0);
  if (total == 0 || least < 0)
    return std::nullopt;
  for (int64_t channel : scored.channels) {
    const double mean = spikes[channel] > 0 ? spikes[channel] / bins[channel] : leastRate;
    gain -= spikes[channel] * std::log(mean) - bins[channel] * mean;
  }
  return gain / (total * std::numbers::ln2);
}

} // namespace cassmc::runtime
