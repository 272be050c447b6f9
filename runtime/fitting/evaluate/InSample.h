// Whether what is scored was also trained on.
#pragma once

#include "runtime/fitting/evaluate/Scores.h"

namespace cassmc::runtime {

struct TrainedShare {
  double share = 0;    ///< Of the scored bins.
  bool isKnown = true; ///< A fit without fingerprints recognises its whole recording at most.

  bool inSample() const { return share > 0; }
  /// "all of the scored bins", or "about 40% of the scored bins".
  std::string describe() const;
};

/// `raw` is the recording as it was read.
TrainedShare findTrainedShare(const Inputs &inputs, const Recording &raw, const Scored &scored);

} // namespace cassmc::runtime
