// What the name of a column says about it.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace cassmc::runtime {

enum class Meaning {
  Other,
  Time,
  Trial,
  Index,   ///< The number of the row, frame or bin.
  Channel, ///< Which unit or cell the row is about.
  Count,
  Label, ///< Also a trial's condition or length.
  X,
  Y,
  Z,
};

struct Heading {
  Meaning meaning = Meaning::Other;
  std::string unit = {}; ///< In lower case: "ms" for "Time (ms)" or "time_ms".
};

Heading readHeading(std::string_view name);

/// Without case, spaces or punctuation: "centroidx" for "Centroid X".
std::string headingKey(std::string_view name);

/// The unit that a cell under a name gives, such as "[ms]". Nothing if it is not one.
std::optional<std::string> readUnit(std::string_view cell);

/// So many `units` take so many `seconds`. Both are whole, which keeps the conversion exact.
struct TimeUnit {
  double units, seconds;
};

std::optional<TimeUnit> findTimeUnit(std::string_view unit);

/// Samples, frames and ticks, whose length only --sample-rate can give.
bool isClockTick(std::string_view unit);

} // namespace cassmc::runtime
