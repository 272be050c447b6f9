#include "compiler/tools/cassmc/simulate/Waves.h"

#include "runtime/base/Random.h"
#include "runtime/formats/hdf5/Hdf5Writer.h"

#include <algorithm>

namespace cassmc::simulate {

void writeWaves(const WaveOptions &options, const std::string &file) {
  using runtime::Array, runtime::Hdf5Writer, runtime::Random;
  constexpr int64_t waves = 3, dimensions = 3;
  const auto [trials, bins, channels] = options.extents;
  Random random(0, Random::Stream::Simulation);
  auto draw = [&](runtime::Shape shape) {
    Array array = Array::filled(std::move(shape), 0);
    std::ranges::generate(array.values, [&] { return random.uniform(); });
    return array;
  };
  const Array positions = draw({channels, dimensions}), phases = draw({trials, waves});
  // A wave is a sum of two fixed patterns, by the sine and the cosine of its time.
  std::vector<double> sines, cosines;
  for (double coordinate : positions.values) {
    sines.push_back(std::sin(9 * coordinate) / 2);
    cosines.push_back(std::cos(9 * coordinate) / 2);
  }

  Hdf5Writer writer(file);
  writer.create("train/spikes", {trials, bins, channels}, Hdf5Writer::Type::Float32);
  for (int64_t trial = 0; trial < trials; ++trial) {
    std::vector<double> counts(bins * channels);
    for (int64_t row = 0; row < bins * waves; ++row) {
      const int64_t bin = row / waves, wave = row % waves;
      const double angle =
          static_cast<double>(bin * (wave + 1)) / 10 + 6 * phases.values[trial * waves + wave];
      const double sine = std::sin(angle), cosine = std::cos(angle);
      for (int64_t channel = 0; channel < channels; ++channel)
        counts[bin * channels + channel] += sine * cosines[channel * dimensions + wave] +
                                            cosine * sines[channel * dimensions + wave];
    }
    std::ranges::transform(counts, counts.begin(),
                           [&](double logRate) { return random.poisson(std::exp(logRate)); });
    if (options.hasGaps && trial == 0)
      counts[1] = counts.back() = NAN;
    writer.writeSlice("train/spikes", trial, counts);
  }
  Array places{{channels, std::min(options.dimensions, dimensions)}, {}};
  for (int64_t channel = 0; channel < channels; ++channel)
    std::copy_n(&positions.values[channel * dimensions], places.shape[1],
                std::back_inserter(places.values));
  writer.write("positions", places);
  Array labels = Array::filled({channels}, 0);
  for (int64_t channel = 0; channel < channels; ++channel)
    labels.values[channel] = std::floor(4 * positions.values[channel * dimensions]);
  writer.write("labels", labels, Hdf5Writer::Type::Int32);
  writer.commit();
}

} // namespace cassmc::simulate
