// Checks every load and store of the running kernel. The scheduler says how the launch advances.
#pragma once

#include "tests/standin/device/Launch.h"
#include "tests/standin/device/Memory.h"

namespace cassmc::standin::access {

void beginLaunch(const Launch &launch, Memory &memory);
/// Blocks that run at once have a seat each, and with it shared memory of their own.
void takeSeat(uint32_t seat);
void beginBlock();
void passBarrier();
/// The block goes on from a grid barrier, as the first to do so or after others.
void passGridBarrier(bool first);
/// Checks the address of an atomic access, and gives the word on the host.
uint32_t &atomicWord(uint64_t address, uint32_t line);
Traffic traffic();

} // namespace cassmc::standin::access
