// Which arrays of an archive an argument means.
#pragma once

#include "runtime/formats/common/Archive.h"

namespace cassmc::runtime {

/// `selection` is a name, names joined by '+', a group or nothing. For the last two, one array must
/// stand out as suiting the purpose; otherwise the error lists the arguments to choose from.
std::vector<SourceArray> readSelection(const Archive &archive, const std::string &selection,
                                       const ReadOptions &options);

} // namespace cassmc::runtime
