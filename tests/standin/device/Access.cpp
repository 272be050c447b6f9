#include "tests/standin/device/Access.h"

#include "tests/standin/device/RaceDetector.h"
#include "tests/standin/device/Scheduler.h"

#include <fmt/core.h>

#include <algorithm>

namespace cassmc::standin {
namespace {

enum class Space { Global, Shared };
enum class Kind { Load, InvariantLoad, Store };

struct Access {
  Kind kind;
  uint64_t address;
  uint64_t bytes;
  uint32_t line;
};

/// The memory that the running kernel can reach.
struct View {
  const SpecialRegisters *registers = nullptr;
  const Memory *memory = nullptr;
  std::span<Region> global;
  std::span<Region> shared;
  /// For each seat, its arrays by slot, from firstSharedSlot. Those of other kernels are empty.
  std::vector<std::vector<Region>> seats;
  RaceCheck check = RaceCheck::None;
  RaceDetector races;
  Traffic traffic;
};
constinit View view;

uint64_t sharedIndex(uint64_t address) { return (address >> slotBits) - firstSharedSlot; }
bool isShared(uint64_t address) { return sharedIndex(address) < slotCount; }

std::string describe(uint64_t address) {
  if (!isShared(address))
    return view.memory->describe(address);
  uint64_t index = sharedIndex(address);
  if (index >= view.shared.size() || view.shared[index].size() == 0)
    return "an address in shared memory that this launch does not have";
  const Region &array = view.shared[index];
  return fmt::format("offset {} of a shared array of {} bytes",
                     static_cast<int64_t>(address - array.address()), array.size());
}

[[noreturn]] void reject(Status status, Access access, const std::string &reason) {
  fault(status, access.line,
        fmt::format("{} {} bytes at {}, {}", access.kind == Kind::Store ? "stores" : "loads",
                    access.bytes, describe(access.address), reason));
}

// These stay out of line, so that the checks that pass need no stack frame.
[[noreturn, gnu::noinline]] void rejectAddress(Kind kind, uint64_t address, uint64_t bytes,
                                               uint32_t line, Space space) {
  reject(Status::IllegalAddress, {kind, address, bytes, line},
         space == Space::Shared ? "outside shared memory" : "outside global memory");
}

[[noreturn, gnu::noinline]] void rejectAlignment(Kind kind, uint64_t address, uint64_t bytes,
                                                 uint32_t line, uint32_t alignment) {
  reject(Status::MisalignedAddress, {kind, address, bytes, line},
         fmt::format("which is not aligned to {} bytes", alignment));
}

[[noreturn, gnu::noinline]] void rejectRace(Kind kind, uint64_t address, uint64_t bytes,
                                            uint32_t line, uint32_t rival) {
  reject(Status::LaunchFailed, {kind, address, bytes, line},
         kind == Kind::InvariantLoad ? "which it takes for read-only, but this launch stored there"
                                     : "in a race with " + view.races.describe(rival));
}

template <Space space, Kind kind>
uint32_t record(WordHistory &word, uint32_t thread, const RaceDetector &races) {
  constexpr bool global = space == Space::Global;
  if constexpr (kind == Kind::Store)
    return races.store<global>(word, thread);
  if (kind == Kind::InvariantLoad && races.storedInThisLaunch(word))
    return word.store;
  return races.load<global>(word, thread);
}

template <Space space, Kind kind>
void *check(uint64_t address, uint64_t bytes, uint32_t alignment, uint32_t line) {
  constexpr bool global = space == Space::Global;
  std::span<const Region> regions = global ? view.global : view.shared;
  uint64_t index = (address >> slotBits) - (global ? firstGlobalSlot : firstSharedSlot);
  if (index >= regions.size() || !regions[index].holds(address, bytes)) [[unlikely]] {
    if (bytes == 0) // An empty memset or memcpy may point anywhere.
      return nullptr;
    rejectAddress(kind, address, bytes, line, space);
  }
  if ((address & (alignment - 1)) != 0) [[unlikely]]
    rejectAlignment(kind, address, bytes, line, alignment);
  if constexpr (global)
    (kind == Kind::Store ? view.traffic.stored : view.traffic.loaded) += bytes;

  const Region &region = regions[index];
  if (view.check >= (global ? RaceCheck::All : RaceCheck::Shared)) {
    // Copies, which the stores to the history cannot be suspected of changing.
    RaceDetector races = view.races;
    uint32_t thread = view.registers->thread;
    for (WordHistory &word : std::span(region.history(address), bytes / wordBytes))
      if (uint32_t rival = record<space, kind>(word, thread, races); rival != RaceDetector::noRival)
          [[unlikely]]
        rejectRace(kind, address, bytes, line, rival);
  }
  return region.host(address);
}

template <Kind kind>
void *checkGeneric(uint64_t address, uint64_t bytes, uint32_t alignment, uint32_t line) {
  return isShared(address) ? check<Space::Shared, kind>(address, bytes, alignment, line)
                           : check<Space::Global, kind>(address, bytes, alignment, line);
}

void addSharedArray(std::vector<Region> &arrays, SharedArray array) {
  if (array.bytes == 0)
    return;
  uint64_t index = sharedIndex(array.address);
  if (index >= arrays.size())
    arrays.resize(index + 1);
  arrays[index] = Region(array.address, array.bytes);
}

} // namespace

void access::beginLaunch(const Launch &launch, Memory &memory) {
  view.registers = launch.table->registers;
  view.memory = &memory;
  view.global = memory.regions();
  view.check = launch.races;
  view.traffic = {};
  view.races.beginLaunch();

  view.seats.clear();
  view.seats.resize(launch.cooperative ? launch.blocks : 1);
  const Kernel &kernel = *launch.kernel;
  for (std::vector<Region> &arrays : view.seats) {
    addSharedArray(arrays, {launch.table->dynamicSharedAddress, launch.dynamicSharedBytes});
    for (SharedArray array : std::span(kernel.staticArrays, kernel.staticArrayCount))
      addSharedArray(arrays, array);
  }
}

void access::takeSeat(uint32_t seat) { view.shared = view.seats[seat]; }

void access::beginBlock() {
  for (Region &array : view.shared)
    array.poison();
  view.races.beginBlock();
  passBarrier();
}

void access::passBarrier() {
  if (view.races.exhausted()) {
    std::ranges::for_each(view.global, &Region::forgetHistory);
    for (std::vector<Region> &arrays : view.seats)
      std::ranges::for_each(arrays, &Region::forgetHistory);
    view.races = {};
  }
  view.races.beginInterval();
}

void access::passGridBarrier(bool first) {
  if (first)
    view.races.beginPhase();
  view.races.beginBlock();
  passBarrier();
}

uint32_t &access::atomicWord(uint64_t address, uint32_t line) {
  // Like loads, atomics race with stores and not with each other.
  Traffic before = view.traffic;
  void *word = check<Space::Global, Kind::Load>(address, wordBytes, wordBytes, line);
  view.traffic = before;
  return *static_cast<uint32_t *>(word);
}

Traffic access::traffic() { return view.traffic; }

void *standinLoadGeneric(uint64_t address, uint64_t bytes, uint32_t alignment, uint32_t line) {
  return checkGeneric<Kind::Load>(address, bytes, alignment, line);
}

void *standinStoreGeneric(uint64_t address, uint64_t bytes, uint32_t alignment, uint32_t line) {
  return checkGeneric<Kind::Store>(address, bytes, alignment, line);
}

void *standinLoadInvariant(uint64_t address, uint64_t bytes, uint32_t alignment, uint32_t line) {
  return check<Space::Global, Kind::InvariantLoad>(address, bytes, alignment, line);
}

void *standinLoadGlobal(uint64_t address, uint64_t bytes, uint32_t alignment, uint32_t line) {
  return check<Space::Global, Kind::Load>(address, bytes, alignment, line);
}

void *standinStoreGlobal(uint64_t address, uint64_t bytes, uint32_t alignment, uint32_t line) {
  return check<Space::Global, Kind::Store>(address, bytes, alignment, line);
}

void *standinLoadShared(uint64_t address, uint64_t bytes, uint32_t alignment, uint32_t line) {
  return check<Space::Shared, Kind::Load>(address, bytes, alignment, line);
}

void *standinStoreShared(uint64_t address, uint64_t bytes, uint32_t alignment, uint32_t line) {
  return check<Space::Shared, Kind::Store>(address, bytes, alignment, line);
}

} // namespace cassmc::standin
