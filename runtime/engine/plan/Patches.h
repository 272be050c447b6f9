// Which channels each patch estimates and sees. runtime/abi/README.md has the arrays.
#pragma once

#include "runtime/engine/plan/Grouping.h"
#include "runtime/engine/program/Program.h"

namespace cassmc::runtime {

using NamedValues = std::vector<std::pair<std::string_view, std::vector<double>>>;

/// This rank's patches, for segments that are sampled alike.
struct Patches {
  struct Kind {
    int64_t count = 0;
    std::vector<int32_t> singles, targets; ///< A row for each patch, padded with -1.
  };
  Kind complete, gapped;
  int64_t tiles = 0; ///< Of consecutive channels, which an entry cuts by itself.
  int64_t atOnce = 1;

  /// Those of a model's call, with the patches counted in.
  Sizes within(Sizes sizes) const;
  /// Adds the tables that there are, by the names of the entries' inputs.
  void addTo(NamedValues &arguments) const;
};

/// This rank's channels that lack single entries, each as a gapped patch of its own.
Patches listGappedChannels(const Recording &recording, const Sampling &sampling);

/// For an entry that takes patches. If it has no gapped ones, only channels without gaps are seen.
/// `places` has a row for each channel.
Patches choosePatches(const cassmc_entry &entry, const Array &places, const Recording &recording,
                      const Sampling &sampling);

} // namespace cassmc::runtime
