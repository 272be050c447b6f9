// Just enough HDF5 to talk to a generated executable, independent of the runtime's own reader.
#pragma once

#include "tests/reference/Reference.h"

#include <filesystem>
#include <map>
#include <string>

namespace cassmc::conformance {

using Datasets = std::map<std::string, reference::Array>;

/// Writes a new file with the datasets under `group`: as float64, except the parameters that are
/// whole.
void writeHdf5(const std::filesystem::path &path, const std::string &group,
               const Datasets &datasets);

/// Adds a list of texts of one letter each to a file.
void addLetters(const std::filesystem::path &path, const std::string &name,
                const std::string &letters);

/// Every dataset of numbers under `group`, by its path from there.
Datasets readHdf5(const std::filesystem::path &path, const std::string &group);

} // namespace cassmc::conformance
