// The text files of a Phy folder. `name` is for messages.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>

namespace cassmc::runtime {

/// What params.py assigns to sample_rate, if anything. It is read as text and never run.
std::optional<double> parseSampleRate(std::string_view text, const std::string &name);

/// By column, and then by cluster. Empty cells are left out.
using ClusterColumns = std::map<std::string, std::map<int64_t, std::string>>;

/// A table such as cluster_group.tsv, whose first column is the cluster's id.
ClusterColumns parseClusterTable(std::string_view text, const std::string &name);

} // namespace cassmc::runtime
