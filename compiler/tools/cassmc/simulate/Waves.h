// Counts from a few waves that travel through a cube, which any model can be fitted to.
#pragma once

#include <array>
#include <cstdint>
#include <string>

namespace cassmc::simulate {

struct WaveOptions {
  std::array<int64_t, 3> extents; ///< Trials, bins and channels.
  int64_t dimensions = 3;         ///< The most that the positions may have.
  bool hasGaps = false;           ///< Whether two single entries are missing.
};

/// Writes an HDF5 file with /train/spikes, /positions and /labels.
void writeWaves(const WaveOptions &options, const std::string &file);

} // namespace cassmc::simulate
