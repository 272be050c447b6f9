// Messages on standard error.
#pragma once

#include "runtime/base/Ranks.h"

#include <fmt/core.h>

#include <string_view>
#include <utility>

namespace cassmc::runtime {

/// Quiet runs show warnings and errors only, and ranks other than the first only errors.
void setQuiet(bool quiet);
bool isQuiet();

/// While one lives there are no notes, and perhaps no warnings. It is for work that is repeated.
class Hush {
public:
  explicit Hush(bool hidesWarnings);
  Hush(const Hush &) = delete;
  Hush &operator=(const Hush &) = delete;
  ~Hush();

private:
  bool wasQuiet, hidWarnings;
};

bool showsWarnings();

bool logIsTerminal();

/// Writes a line, over the status line if one is showing.
void logLine(std::string_view line);

/// Shows a line on the terminal that the next one replaces. An empty one clears it.
void showStatus(std::string_view line);

template <typename... Args>
void note(fmt::format_string<Args...> format, Args &&...args) {
  if (!isQuiet())
    logLine(fmt::format(format, std::forward<Args>(args)...));
}

template <typename... Args>
void warn(fmt::format_string<Args...> format, Args &&...args) {
  if (showsWarnings())
    logLine("warning: " + fmt::format(format, std::forward<Args>(args)...));
}

} // namespace cassmc::runtime
