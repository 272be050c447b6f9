#include "runtime/evaluate/Scores.h"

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

} // namespace cassmc::runtime
