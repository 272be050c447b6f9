// A recording as it is read, before any model sees it.
#pragma once

#include "runtime/base/Statistics.h"
#include "runtime/recording/bin/Binning.h"

#include <cmath>

namespace cassmc::runtime {

/// Of the trials without their padding.
struct Census {
  explicit Census(const Recording &recording);

  double missingShare() const {
    return entries == 0 ? 1 : static_cast<double>(missing) / static_cast<double>(entries);
  }
  double mean() const { return finite == 0 ? NAN : sum / static_cast<double>(finite); }

  std::vector<int64_t> lengths;
  int64_t entries = 0, missing = 0, infinite = 0, finite = 0;
  double least = HUGE_VAL, most = -HUGE_VAL, sum = 0;

private:
  void add(double value);
};

struct Inspection {
  Reading reading;
  Binning binning;
  bool counts;
  std::optional<int64_t> labels; ///< How many differ.
  Census census{reading.recording};
  OddChannels odd = findOddChannels(reading.recording);

  /// How it was understood, and what may be wrong with it, in whole sentences.
  std::vector<std::string> remarks() const;
};

Inspection inspect(const Request &request, const Program &program);

void saveAsRead(Inspection inspection, const Program &program, const std::string &path);

} // namespace cassmc::runtime
