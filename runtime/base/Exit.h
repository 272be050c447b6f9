// How a command ends.
#pragma once

#include "runtime/base/Error.h"
#include "runtime/base/Log.h"

#include <thread>

namespace cassmc::runtime {

/// Runs a command that returns a Status. What it throws becomes a message and an exit status.
template <typename Command>
int exitStatusOf(const Command &command) {
  Status status = Status::Bug;
  try {
    status = command();
  } catch (const Error &error) {
    status = error.status();
    // The ranks mostly fail alike, and once the first has said why, the launcher ends the others.
    if (!ranks::isFirst())
      std::this_thread::sleep_for(std::chrono::seconds(status == Status::Interrupted ? 600 : 2));
    const std::string label = status == Status::Interrupted ? ""
                              : status == Status::Bug       ? "internal error: "
                                                            : "error: ";
    logLine(label + error.what());
  } catch (const std::bad_alloc &) {
    status = Status::Resource;
    logLine("error: out of memory; use less data or a larger machine");
  } catch (const std::exception &error) {
    logLine("internal error: " + std::string(error.what()));
  }
  if (status == Status::Bug)
    logLine("This is a bug in cassmc; please report it.");
  return static_cast<int>(status);
}

} // namespace cassmc::runtime
