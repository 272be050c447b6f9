#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>
#include <numeric>
#include <random>
#include <vector>

namespace cassmc::runtime {

/// Random numbers that a seed fixes with any standard library, which <random>'s distributions and
/// std::shuffle do not.
class Random {
public:
  /// Each purpose has its own stream, so that drawing more for one leaves the others as they were.
  enum class Stream : uint32_t {
    Start,
    Validation,
    Minibatches,
    Samples,
    Simulation,
    Report,
    HoldOut,
    ParameterError,
    Folds,
    Baselines,
    Conditions
  };

  Random(uint64_t seed, Stream stream, uint32_t round = 0) : engine(seeded(seed, stream, round)) {}

  /// In [0, 1).
  double uniform() { return static_cast<double>(engine() >> 11) * 0x1p-53; }

  /// In [0, bound).
  int64_t below(int64_t bound) { return static_cast<int64_t>(engine() % bound); }

  double normal() {
    double radius = std::sqrt(-2 * std::log1p(-uniform()));
    return radius * std::cos(2 * std::numbers::pi * uniform());
  }

  /// Counts the arrivals of a Poisson process, or at rates where that is slow and exp(-rate) nears
  /// underflow, rounds a normal number with the same skewness.
  double poisson(double rate) {
    if (rate > 500) {
      const double z = normal();
      return std::round(rate + std::sqrt(rate) * z + (z * z - 1) / 6);
    }
    const double threshold = std::exp(-rate);
    int count = 0;
    double product = uniform();
    for (; product > threshold; ++count)
      product *= uniform();
    return count;
  }

  /// Of scale 1, by rejection from the cube of a normal number (Marsaglia and Tsang, 2000).
  double gamma(double shape) {
    if (shape < 1) {
      const double larger = gamma(shape + 1);
      return larger * std::pow(1 - uniform(), 1 / shape);
    }
    const double centre = shape - 1.0 / 3;
    while (true) {
      const double z = normal(), cube = std::pow(1 + z / std::sqrt(9 * centre), 3);
      if (cube > 0 && std::log(1 - uniform()) < z * z / 2 + centre * (1 - cube + std::log(cube)))
        return centre * cube;
    }
  }

  std::vector<int64_t> permutation(int64_t count) {
    std::vector<int64_t> order(count);
    std::iota(order.begin(), order.end(), 0);
    for (int64_t i = count - 1; i > 0; --i)
      std::swap(order[i], order[below(i + 1)]);
    return order;
  }

private:
  static std::mt19937_64 seeded(uint64_t seed, Stream stream, uint32_t round) {
    std::seed_seq words{static_cast<uint32_t>(seed), static_cast<uint32_t>(seed >> 32),
                        static_cast<uint32_t>(stream), round};
    return std::mt19937_64(words);
  }

  std::mt19937_64 engine;
};

} // namespace cassmc::runtime
