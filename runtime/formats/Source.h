// The parts of an argument that names data: FILE, FILE:NAME or FILE:A+B.
#pragma once

#include <string>
#include <vector>

namespace cassmc::runtime {

/// The FILE, which may be a folder. File names may contain colons.
std::string sourceFile(const std::string &argument);

/// What follows the FILE and its colon.
std::string sourceSelection(const std::string &argument);

/// The names in a selection from `file`. An empty selection gives one empty name.
std::vector<std::string> splitJoined(const std::string &file, const std::string &selection);

/// The files that no output may replace: the FILE, or what a folder holds.
std::vector<std::string> sourceFiles(const std::string &argument);

} // namespace cassmc::runtime
