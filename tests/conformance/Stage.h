#pragma once

#include "tests/conformance/Hdf5.h"
#include "tests/conformance/Models.h"
#include "tests/conformance/Problem.h"

#include <filesystem>

namespace cassmc::conformance {

/// All that an executable says about a problem.
struct Results : reference::Posterior {
  reference::Parameters gradient;
};

/// A problem written to files, ready for any build of its model.
class Stage {
public:
  Stage(ModelSpec spec, const Problem &problem);

  /// Runs `loss`, `predict` and any filter, each with the given extra flags.
  Results run(const Build &build, const Words &flags = {}) const;

  /// The part of the smoother's variance that `predict` says no choice of actions would remove.
  reference::Array exactVariance(const Build &build) const;

private:
  std::string execute(const Build &build, const Words &command) const;
  Datasets predict(const Build &build, const Words &flags) const;

  ModelSpec spec;
  std::filesystem::path folder;
  std::filesystem::path output = folder / "output.h5";
  Words inputFlags;
  Words holdOutFlags;
};

} // namespace cassmc::conformance
