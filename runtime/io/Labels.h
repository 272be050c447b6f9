// Labels of channels, such as cell types or regions.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace cassmc::runtime {

/// Reads whole numbers or strings from FILE or FILE:NAME, or a text file with a name on each line.
/// Labels are numbered from 0 in the order of their first appearance.
std::vector<int64_t> readLabels(const std::string &argument);

} // namespace cassmc::runtime
