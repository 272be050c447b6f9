#pragma once

#include "runtime/support/Array.h"

#include <istream>
#include <optional>
#include <string>
#include <string_view>

namespace cassmc::runtime {

inline constexpr std::string_view npySignature = "\x93NUMPY";

/// Reads NumPy's format, versions 1 to 3: booleans, integers and floats in either byte order and
/// either memory order. The stream must be seekable; `name` is for messages.
Array readNpy(std::istream &stream, const std::string &name);

/// The same for a file.
Array readNpyFile(const std::string &path);

/// The bytes that follow the header of a file of Python objects. Fails for any other file.
std::string readNpyPickle(const std::string &path);

/// The bytes of each entry of an array of strings, which are equal where the strings are. Nothing
/// if the array holds anything else.
std::optional<std::vector<std::string>> readNpyTexts(std::istream &stream, const std::string &name);

} // namespace cassmc::runtime
