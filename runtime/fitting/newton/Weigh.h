#pragma once

#include "runtime/fitting/newton/Passes.h"
#include "runtime/recording/fit/FitFile.h"

namespace cassmc::runtime::newton {

/// How well the counts have determined each channel's parameters. Nothing if none were learned.
std::optional<Evidence> weighChannels(const Factors &factors, Passes &passes);

} // namespace cassmc::runtime::newton
