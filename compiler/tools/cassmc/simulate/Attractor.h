#pragma once

#include "runtime/base/Array.h"
#include "runtime/base/Random.h"

#include <cstdint>

namespace cassmc::simulate {

inline constexpr int64_t lorenzDimensions = 3;

/// [paths, bins, 3]: solutions of the Lorenz equations from random starts, one Runge-Kutta step
/// to a bin, after they have settled on the attractor.
runtime::Array lorenzPaths(int64_t paths, int64_t bins, runtime::Random &random);

/// Centres each coordinate of `paths`, then divides all by the largest absolute value.
void normalisePaths(runtime::Array &paths);

} // namespace cassmc::simulate
