#pragma once

#include <string>

namespace cassmc::runtime {

enum class FileFormat { Hdf5, Npy, Text };

/// Tells the format from the contents, or fails with what `path` is instead.
FileFormat detectFormat(const std::string &path, bool acceptsText = false);

} // namespace cassmc::runtime
