// The faults that a file of any format can have.
#pragma once

#include <fstream>
#include <string>

namespace cassmc::runtime {

/// Opens a file for its bytes, or fails with what `path` is instead: missing, a folder, a pipe,
/// unreadable, empty or a Git LFS pointer.
std::ifstream openInput(const std::string &path);

/// The first bytes of such a file: `count`, unless it is shorter.
std::string readStart(const std::string &path, int64_t count);

} // namespace cassmc::runtime
