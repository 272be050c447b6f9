// What the CPU can do at best, in single precision: multiply-adds, reading memory, and bare values
// of the Matern-3/2 kernel in three dimensions. Usage: limits THREADS. It prints one JSON object.

#include <immintrin.h>
#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <numbers>
#include <string>
#include <thread>
#include <vector>

namespace {

#ifdef __AVX512F__
constexpr int lanes = 16;
#elif defined(__AVX__)
constexpr int lanes = 8;
#else
constexpr int lanes = 4;
#endif
using Floats = float __attribute__((ext_vector_type(lanes)));
using Integers = int __attribute__((ext_vector_type(lanes)));

/// Keeps the compiler from working a value out ahead, or dropping it.
void hide(Floats &value) { asm volatile("" : "+v"(value)); }

/// The most units a second that all threads get through together. `work` says how many it did.
double bestRate(int threads, const std::function<double(int thread)> &work) {
  double best = 0;
  for (int attempt = 0; attempt < 7; ++attempt) {
    std::vector<double> units(threads);
    const auto start = std::chrono::steady_clock::now();
    std::vector<std::jthread> running;
    running.reserve(threads);
    for (int thread = 0; thread < threads; ++thread)
      running.emplace_back([&, thread] { units[thread] = work(thread); });
    running.clear();
    const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
    best = std::max(best, units.front() * threads / seconds.count());
  }
  return best;
}

double multiplyAdds(int /*thread*/) {
  constexpr int chains = 12, rounds = 10'000'000;
  std::array<Floats, chains> sums{};
  Floats factor = 0.5F;
  hide(factor);
  for (Floats &sum : sums)
    hide(sum);
  for (int round = 0; round < rounds; ++round)
    for (Floats &sum : sums)
      sum = sum * factor + factor;
  for (Floats &sum : sums)
    hide(sum);
  return static_cast<double>(rounds) * chains * lanes;
}

/// Several streams at once keep more requests in flight than one does.
double readBytes(const Floats *memory, size_t count) {
  constexpr size_t streams = 4;
  std::array<Floats, streams> sums{};
  for (size_t at = 0; at < count / streams; ++at)
    for (size_t stream = 0; stream < streams; ++stream)
      sums[stream] += memory[stream * (count / streams) + at];
  for (Floats &sum : sums)
    hide(sum);
  return static_cast<double>(count * sizeof(Floats));
}

#ifdef __AVX512F__
Floats roughInverseRoot(Floats x) { return _mm512_rsqrt14_ps(x); }
Floats aboveFloor(Floats x) { return _mm512_reduce_ps(x, _MM_FROUND_FLOOR | _MM_FROUND_NO_EXC); }
Floats timesTwoToFloor(Floats value, Floats x) { return _mm512_scalef_ps(value, x); }
#else
#ifdef __AVX__
Floats roughInverseRoot(Floats x) { return _mm256_rsqrt_ps(x); }
#else
Floats roughInverseRoot(Floats x) { return _mm_rsqrt_ps(x); }
#endif
Floats aboveFloor(Floats x) { return x - __builtin_elementwise_floor(x); }
Floats timesTwoToFloor(Floats value, Floats x) {
  const Integers exponent = __builtin_convertvector(__builtin_elementwise_floor(x), Integers);
  return __builtin_bit_cast(Floats, __builtin_bit_cast(Integers, value) + (exponent << 23));
}
#endif

/// With the fewest instructions that reach single precision, and no guard for extreme distances.
Floats matern32(Floats squaredDistance) {
  const Floats estimate = roughInverseRoot(squaredDistance), distance = squaredDistance * estimate;
  const Floats exponent = distance * (std::numbers::log2e_v<float> / 2) * (distance * estimate - 3);
  const Floats fraction = aboveFloor(exponent);
  Floats series = 0.0018793188F;
  for (float coefficient : {0.00899099471F, 0.0558186763F, 0.240159271F, 0.693151739F, 1.0F})
    series = series * fraction + coefficient;
  return (1 - exponent * std::numbers::ln2_v<float>)*timesTwoToFloor(series, exponent);
}

double kernelValues(int /*thread*/) {
  constexpr int tile = 4, rounds = 1'000'000;
  std::array<std::array<Floats, 3>, tile> points{};
  std::array<Floats, tile> sums{};
  for (auto &point : points)
    for (Floats &coordinate : point)
      hide(coordinate);
  Floats other = 1;
  for (int round = 0; round < rounds; ++round) {
    hide(other);
    for (int at = 0; at < tile; ++at) {
      Floats squared = 0;
      for (const Floats &coordinate : points[at])
        squared += (coordinate - other) * (coordinate - other);
      sums[at] += matern32(squared);
    }
  }
  for (Floats &sum : sums)
    hide(sum);
  return static_cast<double>(rounds) * tile * lanes;
}

} // namespace

int main(int count, char **arguments) {
  const int threads = count == 2 ? std::stoi(arguments[1]) : 1;
  constexpr size_t bytes = size_t{1} << 29, hugePage = size_t{1} << 21;
  auto *memory = static_cast<Floats *>(std::aligned_alloc(hugePage, bytes));
  if (!memory)
    return 1;
  madvise(memory, bytes, MADV_HUGEPAGE);
  std::fill_n(memory, bytes / sizeof(Floats), Floats(1));
  const size_t share = bytes / sizeof(Floats) / threads;

  std::printf(
      "{\"multiply_adds\": %g, \"bytes\": %g, \"kernel_values\": %g}\n",
      bestRate(threads, multiplyAdds),
      bestRate(threads, [&](int thread) { return readBytes(memory + thread * share, share); }),
      bestRate(threads, kernelValues));
  std::free(memory);
}
