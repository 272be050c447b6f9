// The processes that mpirun started, which share the channels. Without mpirun there is one, and it
// exchanges nothing. All ranks must make the same exchanges in the same order, on the main thread.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace cassmc::runtime::ranks {

/// Meets the other ranks, if a launcher started this process and CASSMC_MPI is not 0.
void join();
/// After a command that has succeeded. If one rank ends without it, the launcher ends the others.
void leave();

int64_t own();
int64_t count();
inline bool isFirst() { return own() == 0; }
inline bool areSeveral() { return count() > 1; }
/// The same among the ranks that share this machine.
int64_t ownOnMachine();
int64_t countOnMachine();

/// A run of consecutive channels.
struct Share {
  int64_t first = 0, count = 0;

  int64_t end() const { return first + count; }
  auto operator<=>(const Share &) const = default;
};

inline Share shareOf(int64_t channels, int64_t rank = own()) {
  const int64_t first = channels * rank / count();
  return {first, channels * (rank + 1) / count() - first};
}

/// These replace each value by its sum, or its maximum, over the ranks.
void sum(std::span<double> values);
void sum(std::span<float> values);
void most(std::span<double> values);

inline double sum(double value) {
  sum({&value, 1});
  return value;
}

inline double most(double value) {
  most({&value, 1});
  return value;
}

inline bool any(bool holds) { return most(holds ? 1 : 0) > 0; }

/// Machines may round differently, so a number that decides what happens next comes from one.
double fromFirst(double value);

/// The `text` that one rank gave.
std::string textFrom(int64_t rank, std::string text);

/// From [rows, this rank's channels] to [rows, `channels`], with entries of any one size.
void gatherBytes(std::span<const std::byte> own, std::span<std::byte> all, int64_t channels,
                 int64_t rows);

/// The same for [rows, channels, ...].
template <typename T>
std::vector<T> gather(std::vector<T> own, int64_t channels, int64_t rows = 1) {
  if (!areSeveral())
    return own;
  std::vector<T> all(own.size() / shareOf(channels).count * channels);
  gatherBytes(std::as_bytes(std::span(own)), std::as_writable_bytes(std::span(all)), channels,
              rows);
  return all;
}

/// This rank's channels of the sum over the ranks of [rows, `channels`].
std::vector<double> scatterSums(std::span<const double> all, int64_t channels);

} // namespace cassmc::runtime::ranks
