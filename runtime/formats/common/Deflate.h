#pragma once

namespace cassmc::runtime {

/// The compression in ZIP and MAT files cannot shrink data more than this many times.
inline constexpr double mostDeflation = 1032;

} // namespace cassmc::runtime
