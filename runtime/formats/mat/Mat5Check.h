// matio believes the sizes in a version 5 file and never compares its checksums, so a damaged file
// would come back as wrong numbers or take all memory. These checks run before it does.
#pragma once

#include <cstdint>
#include <istream>
#include <string>
#include <vector>

namespace cassmc::runtime {

/// Fails unless every array has the bytes that its shape needs. Gives where each variable starts.
std::vector<int64_t> checkMat5Sizes(std::istream &file, const std::string &name);

/// Fails if the variable that starts there is compressed and differs from its checksum.
void checkMat5Checksum(std::istream &file, int64_t start, const std::string &name);

} // namespace cassmc::runtime
