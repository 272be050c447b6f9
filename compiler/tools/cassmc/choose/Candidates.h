// The variants of a model that `cassmc tune` tries.
#pragma once

#include "compiler/Frontend/Model.h"
#include "compiler/tools/cassmc/choose/Runs.h"

namespace cassmc::driver {

struct Candidate {
  Json settings;    ///< By the names that the result has, whether they are tuned or not.
  std::string text; ///< Of its model file.

  /// Such as "count = 5, learning_rate = 0.03".
  std::string describe() const;
};

/// Every combination of the values that are named. Refuses a setting that the model does not have.
std::vector<Candidate> listCandidates(const frontend::Model &model, const TuneCommand &command);

/// Warns of each setting in which no candidate lies beyond the `winner` although one could, and
/// gives their names.
Words warnOfEdges(std::span<const Candidate> candidates, const Candidate &winner);

} // namespace cassmc::driver
