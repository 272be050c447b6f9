// Estimates where nothing was recorded. New places and times join the recording as missing channels
// and bins, and only they are written.
#pragma once

#include "runtime/recording/Inputs.h"

namespace cassmc::runtime {

struct Elsewhere {
  /// [places, coordinates]. They are the recording's last channels.
  std::optional<Array> positions;

  struct Times {
    Array asked; ///< [trials, times], with NaN after a trial's last.
    /// The recording's bin for each. A trial without data has none.
    std::vector<std::vector<int64_t>> bins;
  };
  std::optional<Times> times;
};

/// Adds a channel for each row of `source`, with the parameters of those around it. Gives the rows.
Array addPlaces(Inputs &inputs, const Program &program, const std::string &source);

/// Adds a missing bin for each time in `source` that has no bin yet.
Elsewhere::Times addTimes(Recording &recording, const Settings &settings,
                          const std::string &source);

} // namespace cassmc::runtime
