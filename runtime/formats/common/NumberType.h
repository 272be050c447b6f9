// The ways in which files store numbers.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

namespace cassmc::runtime {

struct NumberType {
  /// By NumPy's code for it, such as "f4".
  static std::optional<NumberType> find(std::string_view code, bool bigEndian = false);

  /// Reads as many numbers as `values` holds.
  void decode(const char *stored, std::span<double> values) const;

  int64_t bytes;
  bool bigEndian;
  void (*convert)(const char *stored, std::span<double> values);
};

} // namespace cassmc::runtime
