#pragma once

#include "runtime/base/Array.h"

#include <filesystem>
#include <map>
#include <optional>

namespace cassmc::runtime {

/// The spikes of each cluster, as rows of the folder's arrays.
using ClusterSpikes = std::map<int64_t, std::vector<int64_t>>;

/// [clusters, coordinates]: the mean of the spikes' own positions if the sorter gives them, or else
/// of the channels on which their templates are largest. `spikes` counts those of all clusters.
std::optional<Array> readClusterPositions(const std::filesystem::path &folder,
                                          const ClusterSpikes &clusters, int64_t spikes);

} // namespace cassmc::runtime
