#pragma once

#include "runtime/base/Stopwatch.h"
#include "runtime/recording/fit/Checkpoint.h"

namespace cassmc::runtime {

/// A bar on a terminal, and an occasional plain line anywhere else.
class Progress {
public:
  Progress(int64_t resumedFrom, int64_t epochs) : resumedFrom(resumedFrom), epochs(epochs) {}
  Progress(const Progress &) = delete;
  Progress &operator=(const Progress &) = delete;
  ~Progress();

  void update(const History &history);

private:
  int64_t resumedFrom, epochs;
  Stopwatch clock;
  double nextShown = 0;
};

/// "epoch 20/200  loss 1.2345  validation 1.2400  9 s left".
std::string describeProgress(const History &history, int64_t epochs, double secondsAnEpoch);

} // namespace cassmc::runtime
