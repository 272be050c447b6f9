#include "runtime/fitting/evaluate/DecodedSamples.h"

#include "runtime/fitting/evaluate/Explained.h"
#include "runtime/fitting/predict/Samples.h"

#include <algorithm>

namespace cassmc::runtime {

Array decodedDeviation(const Decoder &decoder, const FittedModel &model, const Recording &recording,
                       std::span<const Segment> segments, std::span<const double> means,
                       int64_t count, uint64_t seed) {
  Array deviation = Array::filled({recording.trials, recording.bins, decoder.variables()}, NAN);
  std::vector<RunningMoments> moments(deviation.values.size());
  std::vector<double> rates;
  drawSamples(model, recording, segments, means, count, seed, [&](const Sample &sample) {
    rates.resize(sample.signal.size());
    std::ranges::transform(sample.signal, rates.begin(), [&](double signal) {
      return model.likelihood.rate(signal, 0).estimate;
    });
    int64_t index = sample.segment.trial * recording.bins * decoder.variables();
    for (double value : decoder.decode(rates))
      moments[index++].add(value);
  });
  std::ranges::transform(moments, deviation.values.begin(), [](const RunningMoments &entry) {
    return entry.count > 1 ? std::sqrt(entry.squares / (entry.count - 1)) : NAN;
  });
  return deviation;
}

ErrorBars summariseErrorBars(const Array &decoded, const Array &deviation,
                             const Examples &examples) {
  const int64_t variables = examples.behavior.channels;
  RunningMoments variance, covered;
  for (int64_t row : examples.rows)
    for (int64_t i = row * variables; i < (row + 1) * variables; ++i) {
      variance.add(deviation.values[i] * deviation.values[i]);
      covered.add(std::abs(examples.behavior.values[i] - decoded.values[i]) <=
                  1.96 * deviation.values[i]);
    }
  return {std::sqrt(variance.mean), covered.mean};
}

} // namespace cassmc::runtime
