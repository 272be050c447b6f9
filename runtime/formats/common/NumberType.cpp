#include "runtime/formats/common/NumberType.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <map>
#include <vector>

namespace cassmc::runtime {
namespace {

/// IEEE half precision.
struct Half {
  uint16_t bits;

  explicit operator double() const {
    int exponent = (bits >> 10) & 31, fraction = bits & 1023;
    double magnitude = exponent == 0    ? std::ldexp(fraction, -24)
                       : exponent != 31 ? std::ldexp(fraction + 1024, exponent - 25)
                       : fraction == 0  ? INFINITY
                                        : NAN;
    return (bits >> 15) != 0 ? -magnitude : magnitude;
  }
};

template <typename Stored>
NumberType storedAs() {
  return {sizeof(Stored), false, [](const char *__restrict stored, std::span<double> values) {
            for (size_t index = 0; index < values.size(); ++index) {
              Stored element;
              std::memcpy(&element, stored + index * sizeof element, sizeof element);
              values[index] = static_cast<double>(element);
            }
          }};
}

} // namespace

std::optional<NumberType> NumberType::find(std::string_view code, bool bigEndian) {
  static const std::map<std::string_view, NumberType> types = {
      {"b1", storedAs<uint8_t>()},     {"i1", storedAs<int8_t>()},   {"i2", storedAs<int16_t>()},
      {"i4", storedAs<int32_t>()},     {"i8", storedAs<int64_t>()},  {"u1", storedAs<uint8_t>()},
      {"u2", storedAs<uint16_t>()},    {"u4", storedAs<uint32_t>()}, {"u8", storedAs<uint64_t>()},
      {"f2", storedAs<Half>()},        {"f4", storedAs<float>()},    {"f8", storedAs<double>()},
      {"f16", storedAs<long double>()}};
  const auto found = types.find(code);
  if (found == types.end())
    return std::nullopt;
  return NumberType{found->second.bytes, bigEndian, found->second.convert};
}

void NumberType::decode(const char *stored, std::span<double> values) const {
  if (!bigEndian)
    return convert(stored, values);
  std::vector<char> swapped(stored, stored + std::ssize(values) * bytes);
  for (auto number = swapped.begin(); number != swapped.end(); number += bytes)
    std::reverse(number, number + bytes);
  convert(swapped.data(), values);
}

} // namespace cassmc::runtime
