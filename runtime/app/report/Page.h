// One HTML page that needs nothing else, and runs no script.
#pragma once

#include "runtime/app/report/Assessment.h"

namespace cassmc::runtime {

/// With these, and at most 500 bins in a panel, the traces stay under 6 MB.
constexpr int64_t mostShownChannels = 24, mostShownTrials = 8;

/// What a reader should know before trusting the fit, in plain sentences.
std::vector<std::string> warningsOf(const Assessment &assessed);

std::string reportPage(const Assessment &assessed, std::span<const std::string> warnings);

} // namespace cassmc::runtime
