#include "runtime/base/Log.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <atomic>
#include <cstdio>
#include <string>

namespace cassmc::runtime {
namespace {

bool quietRun = false, warningsHidden = false;
std::atomic<bool> statusShowing = false;

/// A closed standard error must not end a fit, so failures are ignored.
void emit(std::string_view text) {
  std::string line = statusShowing ? "\r\033[K" : "";
  line += text;
  std::fwrite(line.data(), 1, line.size(), stderr);
}

size_t terminalColumns() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

} // namespace

void setQuiet(bool quiet) { quietRun = quiet; }

bool isQuiet() { return quietRun || !ranks::isFirst(); }

Hush::Hush(bool hidesWarnings)
    : wasQuiet(std::exchange(quietRun, true)),
      hidWarnings(std::exchange(warningsHidden, warningsHidden || hidesWarnings)) {}

Hush::~Hush() {
  quietRun = wasQuiet;
  warningsHidden = hidWarnings;
}

bool showsWarnings() { return !warningsHidden && ranks::isFirst(); }

bool logIsTerminal() { return isatty(STDERR_FILENO) != 0; }

void logLine(std::string_view line) {
  emit(std::string(line) + '\n');
  statusShowing = false;
}

void showStatus(std::string_view line) {
  emit(line.substr(0, terminalColumns() - 1)); // A wrapped line could not be replaced.
  statusShowing = !line.empty();
}

} // namespace cassmc::runtime
