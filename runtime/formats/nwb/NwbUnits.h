#pragma once

#include "runtime/formats/common/SourceArray.h"
#include "runtime/formats/nwb/NwbFile.h"

namespace cassmc::runtime {

/// The spike counts of a Units table.
SourceArray readUnits(const NwbFile &file, const NwbObject &units, const ReadOptions &options);

} // namespace cassmc::runtime
