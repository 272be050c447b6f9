// The instructions of AVX-512 that halve the cost of a kernel value.
#pragma once

#include "compiler/Target/CPU/Simd.h"
#include "compiler/Target/Functions.h"

namespace cassmc::cpu {

/// Null where there are none. They take any whole number of the machine's vectors.
const target::Shortcuts *shortcutsFor(const Machine &machine, mlir::Type element);

} // namespace cassmc::cpu
