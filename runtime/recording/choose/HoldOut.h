// Which channels --hold-out names.
#pragma once

#include "runtime/recording/Request.h"

#include <vector>

namespace cassmc::runtime {

/// In ascending order. There are none without the flag, and else some but not all.
std::vector<int64_t> chooseHeldOut(const Request &request, int64_t channels);

/// The FILE or FILE:NAME of a flag that starts with @.
std::optional<std::string> holdOutSource(const Request &request);

} // namespace cassmc::runtime
