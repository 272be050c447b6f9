// Simulated recordings that suit each shipped model.
#pragma once

#include "benchmarks/gpu-kit/Kit.h"

#include <array>
#include <mutex>

namespace cassmc::kit {

/// The HDF5 library serves one thread at a time.
inline std::mutex &hdf5Mutex() {
  static std::mutex mutex;
  return mutex;
}

/// Trials, bins and channels.
using Extents = std::array<int64_t, 3>;

/// Of waves. Models that are cubic in the channels, or meant for one, get fewer.
void simulate(const Path &file, const std::string &model, Extents extents, bool gaps);

/// The recording in such a file, and the start of the command that fits it.
inline std::string dataIn(const Path &file) { return file.string() + ":train/spikes"; }
Words fitCommand(const Path &file, const std::string &model);

} // namespace cassmc::kit
