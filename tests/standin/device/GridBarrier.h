#pragma once

#include <cstdint>

namespace cassmc::standin {

/// Follows the atomics of a launch. The only use that they may have is a barrier across the grid:
/// between two barriers of its own, a block fences, adds to a counter, and reads the counter until
/// every block has added as often. Anything less orders nothing on a GPU, and is a fault here.
class GridBarrier {
public:
  explicit GridBarrier(uint32_t blockCount) : blockCount(blockCount) {}

  /// What has become of a block since its last barrier.
  struct Visit {
    static constexpr uint32_t nobody = ~uint32_t{0};

    /// The threads that have fenced, and that have added.
    uint32_t fencer = nobody, adder = nobody;
    /// How many barriers the grid had passed when it added.
    uint64_t round = 0;
    /// How many additions there had been when it last read the counter.
    uint64_t additionsSeen = 0;
  };

  void add(Visit &visit, uint32_t thread, uint64_t address, uint32_t line);

  /// Whether reading the counter again would tell the block nothing new.
  bool isStuck(const Visit &visit) const { return visit.additionsSeen == additions; }
  void read(Visit &visit, uint32_t thread, uint64_t address, uint32_t line) const;

  /// Ends a visit in which the block added. Says whether it is the first block to go on.
  bool leave(const Visit &visit, uint32_t line);

  uint64_t passed() const { return rounds; }

private:
  uint32_t blockCount;
  uint64_t counter = 0, additions = 0, rounds = 0;
};

} // namespace cassmc::standin
