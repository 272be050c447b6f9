// Gets from a path to clean text, whichever editor or system saved the file.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace cassmc::frontend {

/// Room for the largest written matrices, and less than most recordings.
inline constexpr size_t largestModelBytes = size_t{2} << 20U;

/// The start of a file or pipe: all of it, or enough to show that it is too large.
/// Throws ModelError.
std::string readModelBytes(const std::string &path);

/// UTF-8 with line feeds and no byte-order mark. Throws ModelError for bytes that are not text, or
/// too many of them.
std::string decodeModelText(std::string_view bytes, const std::string &path);

} // namespace cassmc::frontend
