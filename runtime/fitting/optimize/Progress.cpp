#include "runtime/fitting/optimize/Progress.h"

#include "runtime/base/Log.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {
namespace {

std::string describeDuration(double seconds) {
  if (seconds < 100)
    return fmt::format("{:.0f} s", std::ceil(seconds));
  if (seconds < 6000)
    return fmt::format("{:.0f} min", seconds / 60);
  return fmt::format("{:.1f} h", seconds / 3600);
}

} // namespace

std::string describeProgress(const History &history, int64_t epochs, double secondsAnEpoch) {
  const int64_t done = history.epochs();
  std::string text =
      fmt::format("epoch {}/{}  loss {:.4f}", done, epochs, history.trainingLoss.back());
  if (!history.validationLoss.empty())
    text += fmt::format("  validation {:.4f}", history.validationLoss.back());
  double left = secondsAnEpoch * static_cast<double>(epochs - done);
  return fmt::format("{}  {} left", text, describeDuration(left));
}

Progress::~Progress() { showStatus(""); }

void Progress::update(const History &history) {
  const double seconds = clock.seconds();
  if (isQuiet() || seconds < nextShown)
    return;
  std::string text = describeProgress(
      history, epochs, seconds / static_cast<double>(history.epochs() - resumedFrom));
  if (logIsTerminal()) {
    constexpr int64_t width = 16;
    std::string filled(history.epochs() * width / epochs, '#');
    showStatus(fmt::format("[{:-<{}}] {}", filled, width, text));
    nextShown = seconds + 0.1;
  } else {
    logLine(text);
    nextShown = seconds + std::clamp(seconds / 4, 2.0, 60.0); // A long fit keeps its log short.
  }
}

} // namespace cassmc::runtime
