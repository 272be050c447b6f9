// Failures that end a command, and the exit status that each one gives.
#pragma once

#include <fmt/core.h>

#include <stdexcept>
#include <string>
#include <utility>

namespace cassmc::runtime {

enum class Status {
  Done = 0,
  Usage = 2,
  Model = 3,
  Data = 4, ///< A data or fit file.
  Numerical = 5,
  Resource = 6, ///< The device, memory or disk.
  Bug = 70,
  Interrupted = 130, ///< By a signal, which is no mistake.
};

/// Its message is shown to the user: it names the file, the cause and the way out.
class Error : public std::runtime_error {
public:
  Error(Status status, const std::string &message) : std::runtime_error(message), kind(status) {}

  Status status() const { return kind; }

private:
  Status kind;
};

template <typename... Args>
[[noreturn]] void fail(Status status, fmt::format_string<Args...> format, Args &&...args) {
  throw Error(status, fmt::format(format, std::forward<Args>(args)...));
}

} // namespace cassmc::runtime
