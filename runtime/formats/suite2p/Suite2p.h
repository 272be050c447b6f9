// The folders that suite2p writes.
#pragma once

#include "runtime/formats/common/SourceArray.h"

namespace cassmc::runtime {

/// Whether it is a plane's folder, the folder of the planes, or the one above that.
bool isSuite2pFolder(const std::string &path);

/// Reads the ROIs that are cells. `selection` is TRACES, PLANE or PLANE/TRACES, as in
/// "plane1/spks"; by default, F of all planes.
SourceArray readSuite2p(const std::string &path, const std::string &selection,
                        const ReadOptions &options);

} // namespace cassmc::runtime
