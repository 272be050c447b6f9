// The folder that Kilosort writes and Phy curates.
#pragma once

#include "runtime/formats/common/SourceArray.h"

namespace cassmc::runtime {

bool isPhyFolder(const std::string &path);

/// `selection` is the groups of clusters to keep, such as "good,mua" or "all"; by default, all but
/// noise. For labels it is a column of the cluster tables.
SourceArray readPhy(const std::string &path, const std::string &selection,
                    const ReadOptions &options);

} // namespace cassmc::runtime
