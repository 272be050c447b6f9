#include "tests/standin/device/Scheduler.h"

#include "tests/standin/device/Access.h"
#include "tests/standin/device/Failure.h"
#include "tests/standin/device/Fiber.h"
#include "tests/standin/device/GridBarrier.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <optional>
#include <random>
#include <utility>

namespace cassmc::standin {
namespace {

/// A point at which a thread gives up its turn.
struct Stop {
  enum Kind : uint32_t { Exit, Barrier, Shuffle } kind = Exit;
  uint32_t line = 0;

  bool operator==(const Stop &) const = default;
  std::string describe() const {
    if (kind == Exit)
      return "the end of the kernel";
    return fmt::format("the {} on line {}", kind == Barrier ? "barrier" : "shuffle", line);
  }
};

std::vector<uint32_t> arrange(uint32_t count, Order order, std::minstd_rand &random) {
  std::vector<uint32_t> indices(count);
  std::iota(indices.begin(), indices.end(), 0);
  if (order == Order::Reverse)
    std::reverse(indices.begin(), indices.end());
  if (order == Order::Shuffle)
    std::shuffle(indices.begin(), indices.end(), random);
  return indices;
}

/// A block that has started.
struct Block {
  uint32_t index = 0;
  uint32_t seat = 0;
  /// These three are positions in the order of threads.
  uint32_t turn = 0;
  uint32_t warpBegin = 0;
  uint32_t warpEnd = 0;
  Stop warpStop;
  Stop blockStop;
  /// By thread; null unless it is waiting.
  std::vector<Suspended> suspended;
  GridBarrier::Visit visit;
};

/// The lanes of a warp take turns, round after round, until all have passed their shuffles and wait
/// at a barrier. Then the next warp runs, so warps drift as far apart as barriers allow. A block
/// runs until it ends or waits for the others, so blocks do the same.
class Scheduler {
public:
  explicit Scheduler(const Launch &launch)
      : launch(launch), registers(*launch.table->registers), random(launch.seed),
        blocks(arrange(launch.blocks, launch.order, random)), gridBarrier(launch.blocks) {
    uint32_t warps = (launch.threads + warpThreads - 1) / warpThreads;
    for (uint32_t warp : arrange(warps, launch.order, random))
      for (uint32_t lane : arrange(laneCount(warp), launch.order, random))
        threads.push_back(warp * warpThreads + lane);
  }

  static inline Scheduler *running = nullptr;

  Tally run() {
    running = this;
    registers = {
        .thread = 0, .block = 0, .threadCount = launch.threads, .blockCount = launch.blocks};
    std::copy(launch.arguments.begin(), launch.arguments.end(), launch.table->arguments);
    enterNextBlock();
    switchFiber(&host, currentFiber());
    if (failure)
      throw Failure(*failure);
    return {access::traffic(), gridBarrier.passed()};
  }

  void waitAt(Stop stop) {
    uint32_t waiting = registers.thread;
    passTurn(stop);
    if (registers.thread != waiting)
      switchFiber(&block.suspended[waiting], currentFiber());
  }

  uint32_t exchange(uint32_t value, uint32_t sourceLane, uint32_t line) {
    if (block.warpEnd - block.warpBegin < warpThreads)
      fail(Status::LaunchFailed, line, "shuffles in a warp that has fewer than 32 threads");
    // A lane may reach the next shuffle before the others have read this one's values.
    std::array<uint32_t, warpThreads> &offers = offered[shuffleCount % 2];
    offers[lane()] = value;
    waitAt({Stop::Shuffle, line});
    return offers[sourceLane];
  }

  void fence() { block.visit.fencer = registers.thread; }

  uint32_t add(uint64_t address, uint32_t value, uint32_t line) {
    uint32_t &word = access::atomicWord(address, line);
    gridBarrier.add(block.visit, registers.thread, address, line);
    return std::exchange(word, word + value);
  }

  uint32_t acquire(uint64_t address, uint32_t line) {
    const uint32_t &word = access::atomicWord(address, line);
    if (block.visit.adder == registers.thread && gridBarrier.isStuck(block.visit))
      waitForOtherBlocks(line);
    gridBarrier.read(block.visit, registers.thread, address, line);
    return word;
  }

  uint32_t lane() const { return registers.thread % warpThreads; }

  [[noreturn]] void fail(Status status, uint32_t line, const std::string &deed) {
    failure = Failure{status, fmt::format("kernel {}, block {}, thread {}{}: {}",
                                          launch.kernel->name, registers.block, registers.thread,
                                          line ? fmt::format(", line {}", line) : "", deed)};
    leaveFor(host);
  }

private:
  uint32_t laneCount(uint32_t warp) const {
    return std::min(warpThreads, launch.threads - warp * warpThreads);
  }

  /// Where the current thread goes on, or starts.
  Suspended currentFiber() {
    Suspended fiber = std::exchange(block.suspended[registers.thread], nullptr);
    return fiber ? fiber : newFiber();
  }

  [[gnu::noinline]] Suspended newFiber() {
    if (freeStacks.empty())
      freeStacks.push_back(stackCount++);
    return createFiber(freeStacks.back(), [] { running->runThreads(); });
  }

  /// A thread that ends hands its stack to the next one, so a kernel without barriers or shuffles
  /// is a plain loop.
  [[noreturn]] void runThreads() {
    uint32_t stack = freeStacks.back();
    freeStacks.pop_back();
    do {
      launch.kernel->runThread();
      passTurn({Stop::Exit});
    } while (!block.suspended[registers.thread]);
    freeStacks.push_back(stack);
    leaveFor(currentFiber());
  }

  [[noreturn]] static void leaveFor(Suspended next) {
    Suspended abandoned = nullptr;
    switchFiber(&abandoned, next);
    __builtin_unreachable();
  }

  /// Makes the next thread current.
  void passTurn(Stop stop) {
    agree(block.warpStop, block.warpBegin, block.turn == block.warpBegin, stop);
    if (++block.turn == block.warpEnd)
      finishRound(stop);
    registers.thread = threads[block.turn];
  }

  [[gnu::noinline]] void finishRound(Stop stop) {
    if (stop.kind == Stop::Shuffle) {
      ++shuffleCount;
      return enterWarp(block.warpBegin);
    }
    agree(block.blockStop, 0, block.warpBegin == 0, stop);
    if (block.warpEnd < launch.threads)
      return enterWarp(block.warpEnd);
    passBarrier(stop.line);
    if (stop.kind == Stop::Barrier)
      return enterWarp(0);
    if (enterNextBlock())
      return;
    if (!parked.empty())
      fail(Status::LaunchFailed, 0, "deadlock: it ends while others wait at a grid barrier");
    leaveFor(host);
  }

  void passBarrier(uint32_t line) {
    if (block.visit.adder == GridBarrier::Visit::nobody) {
      access::passBarrier();
    } else {
      requireNoTraffic(line);
      access::passGridBarrier(gridBarrier.leave(block.visit, line));
    }
    block.visit = {};
    trafficAtBarrier = access::traffic();
  }

  /// One thread's fence and acquire speak for its block only if barriers enclose them.
  void requireNoTraffic(uint32_t line) {
    if (access::traffic() != trafficAtBarrier)
      fail(Status::LaunchFailed, line,
           "its block uses global memory at a grid barrier, which needs a barrier on each side");
  }

  void waitForOtherBlocks(uint32_t line) {
    if (!launch.cooperative)
      fail(Status::LaunchFailed, line, "spins in a launch that is not cooperative");
    requireNoTraffic(line);
    // Moving a block leaves its list of fibers where it is.
    Suspended *self = &block.suspended[registers.thread];
    parked.push_back(std::exchange(block, {}));
    if (!enterNextBlock())
      fail(Status::LaunchFailed, line, "deadlock: every block that has not ended spins");
    switchFiber(self, currentFiber());
  }

  /// The first of a group to stop decides where the others must.
  void agree(Stop &agreed, uint32_t leaderTurn, bool leads, Stop stop) {
    if (leads)
      agreed = stop;
    else if (stop != agreed) [[unlikely]]
      diverge(threads[leaderTurn], agreed, stop);
  }

  [[noreturn, gnu::noinline]] void diverge(uint32_t leader, Stop agreed, Stop stop) {
    fail(Status::LaunchFailed, stop.line,
         fmt::format("diverges: it reaches {}, but thread {} reached {}", stop.describe(), leader,
                     agreed.describe()));
  }

  void enterWarp(uint32_t firstTurn) {
    block.turn = block.warpBegin = firstTurn;
    block.warpEnd = firstTurn + laneCount(threads[firstTurn] / warpThreads);
  }

  /// Starts a block, or else resumes one that has news. Says whether there was any.
  bool enterNextBlock() {
    if (blocksStarted < launch.blocks) {
      block.seat = launch.cooperative ? blocksStarted : 0;
      block.index = blocks[blocksStarted++];
      block.suspended.resize(launch.threads);
      access::takeSeat(block.seat);
      access::beginBlock();
      enterWarp(0);
    } else if (!resumeBlock()) {
      return false;
    }
    registers.block = block.index;
    registers.thread = threads[block.turn];
    trafficAtBarrier = access::traffic();
    return true;
  }

  bool resumeBlock() {
    if (launch.order == Order::Shuffle)
      std::ranges::shuffle(parked, random);
    auto next = std::ranges::find_if(
        parked, [&](const Block &other) { return !gridBarrier.isStuck(other.visit); });
    if (next == parked.end())
      return false;
    block = std::move(*next);
    parked.erase(next);
    access::takeSeat(block.seat);
    return true;
  }

  const Launch &launch;
  SpecialRegisters &registers;
  std::minstd_rand random;

  /// Both in the order of their turns.
  std::vector<uint32_t> blocks, threads;
  uint32_t blocksStarted = 0;
  Block block;
  /// Those that wait at the grid barrier.
  std::vector<Block> parked;
  GridBarrier gridBarrier;
  Traffic trafficAtBarrier;

  std::array<std::array<uint32_t, warpThreads>, 2> offered{};
  uint32_t shuffleCount = 0;

  std::vector<uint32_t> freeStacks;
  uint32_t stackCount = 0;
  Suspended host = nullptr;
  std::optional<Failure> failure;
};

/// The lane that shfl.sync reads. `bounds` packs a mask that splits the warp into segments, and the
/// furthest lane of a segment that may be read; beyond it a lane reads itself.
uint32_t sourceLane(ShuffleMode mode, uint32_t lane, uint32_t operand, uint32_t bounds) {
  operand %= warpThreads;
  uint32_t segmentMask = (bounds >> 8) % warpThreads;
  uint32_t segment = lane & segmentMask;
  uint32_t furthest = segment | (bounds % warpThreads & ~segmentMask);
  if (mode == ShuffleMode::Up)
    return lane >= furthest + operand ? lane - operand : lane;
  uint32_t source = mode == ShuffleMode::Down        ? lane + operand
                    : mode == ShuffleMode::Butterfly ? lane ^ operand
                                                     : segment | (operand & ~segmentMask);
  return source <= furthest ? source : lane;
}

} // namespace

Tally runKernel(const Launch &launch, Memory &memory) {
  access::beginLaunch(launch, memory);
  return Scheduler(launch).run();
}

void fault(Status status, uint32_t line, const std::string &deed) {
  Scheduler::running->fail(status, line, deed);
}

void standinBarrier(uint32_t line) { Scheduler::running->waitAt({Stop::Barrier, line}); }

uint32_t standinShuffle(ShuffleMode mode, uint32_t members, uint32_t value, uint32_t operand,
                        uint32_t bounds, uint32_t line) {
  if (members != ~uint32_t{0})
    fault(Status::LaunchFailed, line, "shuffles with a partial mask, which is not supported");
  Scheduler &scheduler = *Scheduler::running;
  return scheduler.exchange(value, sourceLane(mode, scheduler.lane(), operand, bounds), line);
}

void standinFence() { Scheduler::running->fence(); }

uint32_t standinAtomicAdd(uint64_t address, uint32_t value, uint32_t line) {
  return Scheduler::running->add(address, value, line);
}

uint32_t standinLoadAcquire(uint64_t address, uint32_t line) {
  return Scheduler::running->acquire(address, line);
}

void standinTrap(uint32_t line) { fault(Status::LaunchFailed, line, "traps"); }

} // namespace cassmc::standin
