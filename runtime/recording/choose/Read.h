// Reads what an argument names, in whichever format it is.
#pragma once

#include "runtime/formats/common/SourceArray.h"

namespace cassmc::runtime {

/// `argument` is FILE, FILE:NAME or FILE:A+B, which gives one array for each name. A folder may
/// stand for FILE.
std::vector<SourceArray> readSources(const std::string &argument, const ReadOptions &options = {});

/// For arguments where joining has no meaning.
SourceArray readSource(const std::string &argument, const ReadOptions &options = {});

} // namespace cassmc::runtime
