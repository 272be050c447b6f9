// Whether a fit is any good, by data that it has not seen.
#pragma once

#include "runtime/fitting/Dimension.h"
#include "runtime/fitting/evaluate/InSample.h"
#include "runtime/fitting/validate/Standings.h"

namespace cassmc::runtime {

struct Verdict {
  TrainedShare trained;
  /// Of the fit itself or, if that has seen the recording, of new fits to its folds.
  std::optional<Standings> standings;
  std::string obstacle; ///< Why there are none.
  Dimension dimension;

  bool foundNothing() const {
    return standings && standings->finding() == Standings::Finding::Nothing;
  }
  std::string headline() const {
    return standings ? standings->conclusion() : "There is no held-out score: " + obstacle + ".";
  }
};

struct Assessment;
Verdict reachVerdict(const Assessment &assessed);

} // namespace cassmc::runtime
