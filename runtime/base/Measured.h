// A value with its standard error, and how it is written.
#pragma once

#include <fmt/format.h>

#include <cmath>

namespace cassmc::runtime {

struct Measured {
  double value = 0, error = 0;

  /// Whether it is two standard errors above zero.
  bool isClearlyPositive() const { return value > 2 * error; }
};

/// What a standard error that is not finite stands for.
inline const char *whyNoError(double error) {
  return std::isnan(error) ? "at a bound" : "not determined";
}

/// Such as "24.03 ± 0.12": the error has two digits, and the value as many decimals.
inline std::string withError(double value, double error) {
  if (!std::isfinite(error) || error <= 0)
    return fmt::format("{:.4g} ({})", value, error <= 0 ? "fixed" : whyNoError(error));
  const int last = static_cast<int>(std::floor(std::log10(error))) - 1;
  if (last < -8 || last > 6)
    return fmt::format("{:.4e} ± {:.1e}", value, error);
  return fmt::format("{0:.{2}f} ± {1:.{2}f}", value, error, std::max(-last, 0));
}

inline std::string withError(const Measured &measured) {
  return measured.error > 0 ? withError(measured.value, measured.error)
                            : fmt::format("{:.4g} ± 0", measured.value);
}

} // namespace cassmc::runtime
