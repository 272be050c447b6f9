#include "tests/standin/device/Fiber.h"

#include <sys/mman.h>

#include <array>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <vector>

namespace cassmc::standin {

constexpr size_t pageBytes = 4096;
constexpr size_t stackBytes = 256 * pageBytes;

static std::byte *mapStack() {
  // The lowest page stays inaccessible, as a guard.
  auto *guard = static_cast<std::byte *>(mmap(nullptr, pageBytes + stackBytes, PROT_NONE,
                                              MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0));
  if (guard == MAP_FAILED || mprotect(guard + pageBytes, stackBytes, PROT_READ | PROT_WRITE) != 0) {
    std::perror("cuda-standin: cannot map a stack");
    std::abort();
  }
  return guard + pageBytes;
}

Suspended createFiber(size_t stack, void (*function)()) {
  // Never destroyed, because the program's own static destructors may still run kernels.
  static std::vector<std::byte *> &stacks = *new std::vector<std::byte *>;
  if (stack >= stacks.size())
    stacks.resize(stack + 1);
  if (!stacks[stack])
    stacks[stack] = mapStack();

  /// What switchFiber pops, and then the slot in which `function` expects its return address.
  struct FirstFrame {
    std::array<uint64_t, 6> savedRegisters;
    void (*resumeAt)();
    void *returnAddress;
  };
  // Stacks that all began at the same offset in a page would compete for the same cache sets.
  constexpr size_t cacheLineBytes = 64;
  std::byte *top = stacks[stack] + stackBytes - stack * 7 * cacheLineBytes % pageBytes;
  auto *frame = reinterpret_cast<FirstFrame *>(top) - 1;
  *frame = {{}, function, nullptr};
  return frame;
}

[[gnu::naked]] void switchFiber(Suspended * /*from*/, Suspended /*to*/) {
  asm("push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15\n"
      "mov %rsp, (%rdi)\n"
      "mov %rsi, %rsp\n"
      "pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp\n"
      "ret");
}

} // namespace cassmc::standin
