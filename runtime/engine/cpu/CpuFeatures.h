#pragma once

#include <functional>
#include <string>

namespace cassmc::runtime {

/// Whether this CPU and system can run the instructions with one of cassmc_program's names.
bool cpuHas(const std::string &feature);

/// Fails unless every one of the comma-separated features is there, and names a `--cpu` that works.
void requireCpuFeatures(const std::string &features,
                        const std::function<bool(const std::string &)> &has = cpuHas);

} // namespace cassmc::runtime
