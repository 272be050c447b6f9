#pragma once

#include "runtime/io/SourceArray.h"
#include "runtime/lab/NwbFile.h"

namespace cassmc::runtime {

/// The spike counts of a Units table.
SourceArray readUnits(const NwbFile &file, const NwbObject &units, const ReadOptions &options);

} // namespace cassmc::runtime
