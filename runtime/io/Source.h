// Arrays named on the command line: FILE, FILE:NAME or FILE:A+B.
#pragma once

#include "runtime/io/SourceArray.h"

#include <optional>
#include <string>

namespace cassmc::runtime {

/// The FILE of an argument. File names may contain colons.
std::string sourceFile(const std::string &argument);

/// One array for each name that the argument joins with '+'.
std::vector<SourceArray> readSources(const std::string &argument);

/// For arguments where joining has no meaning.
SourceArray readSource(const std::string &argument);

} // namespace cassmc::runtime
