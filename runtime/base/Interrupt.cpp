#include "runtime/base/Interrupt.h"

#include "runtime/base/Exit.h"

#include <atomic>
#include <cstdlib>

namespace cassmc::runtime {
namespace {

std::atomic<bool> stopAsked = false;

void watch(std::future<void> dismissal, const std::function<bool()> &mustStop, double patience,
           const std::function<Status()> &command) {
  auto isDismissedWithin = [&](double seconds) {
    return dismissal.wait_for(std::chrono::duration<double>(seconds)) == std::future_status::ready;
  };
  // A signal handler may not wake a thread through the library.
  while (!isDismissedWithin(0.1))
    if (mustStop() && !isDismissedWithin(patience) && mustStop())
      std::_Exit(exitStatusOf(command));
}

} // namespace

StopSignals::StopSignals() {
  for (int signal : {SIGHUP, SIGINT, SIGTERM})
    earlierHandlers[signal] = std::signal(signal, [](int) { stopAsked = true; });
  if (earlierHandlers[SIGHUP] == SIG_IGN) // As under nohup.
    std::signal(SIGHUP, SIG_IGN);
}

StopSignals::~StopSignals() {
  for (auto [signal, handler] : earlierHandlers)
    std::signal(signal, handler);
  stopAsked = false;
}

bool StopSignals::received() { return stopAsked; }

Watchdog::Watchdog(std::function<bool()> mustStop, double patience,
                   std::function<Status()> lastCommand) {
  try {
    thread = std::thread(watch, dismissal.get_future(), std::move(mustStop), patience,
                         std::move(lastCommand));
  } catch (const std::system_error &error) {
    fail(Status::Resource, "cannot start a thread: {}; ask for fewer with --threads", error.what());
  }
}

Watchdog::~Watchdog() {
  dismissal.set_value();
  thread.join();
}

} // namespace cassmc::runtime
