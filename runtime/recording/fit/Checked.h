// Arrays with a checksum, since HDF5 does not notice a changed byte.
#pragma once

#include "runtime/formats/hdf5/Hdf5Reader.h"
#include "runtime/formats/hdf5/Hdf5Writer.h"

namespace cassmc::runtime {

void writeChecked(Hdf5Writer &writer, const std::string &name, const Array &array,
                  Hdf5Writer::Type type = Hdf5Writer::Type::Float64);

/// People edit fits, which changes more than a bit and gets only a warning.
Array readChecked(const Hdf5Reader &reader, const std::string &path, const std::string &name);

} // namespace cassmc::runtime
