// Neurodata Without Borders, version 2.
#pragma once

#include "runtime/formats/common/SourceArray.h"
#include "runtime/formats/hdf5/Hdf5Reader.h"

namespace cassmc::runtime {

bool isNwb(const Hdf5Reader &reader);

/// `selection` names an object or a column, by its path or the end of it, and may be empty if only
/// one suits the purpose. The path of a dataset is for the reader of plain HDF5.
SourceArray readNwb(const std::string &path, const std::string &selection,
                    const ReadOptions &options);

} // namespace cassmc::runtime
