// Bare fibers for x86-64. A gradient step switches ten million times, which rules out ucontext and
// its system call.
#pragma once

#include <cstddef>

namespace cassmc::standin {

/// A fiber that is not running: its stack pointer, with its registers saved there.
using Suspended = void *;

/// Prepares stack number `stack` to run a function that never returns.
/// Whatever was on that stack is abandoned.
Suspended createFiber(size_t stack, void (*function)());

/// Suspends the caller into `from`, and resumes `to`.
void switchFiber(Suspended *from, Suspended to);

} // namespace cassmc::standin
