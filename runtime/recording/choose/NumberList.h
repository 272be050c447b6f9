// Lists of channels or trials, as flags take them.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace cassmc::runtime {

/// Reads a list such as "3,17,20:25,100::4" into ascending numbers below `count`. A range is
/// FROM:TO or FROM:TO:STEP, as in Python. `origin` says in messages where the text is from.
std::vector<int64_t> parseList(std::string_view origin, std::string_view noun,
                               const std::string &text, int64_t count);

/// The positions of what is true.
std::vector<int64_t> marked(const std::vector<bool> &marks);

} // namespace cassmc::runtime
