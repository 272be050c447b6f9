// The interval tables of an NWB file, as the flags ask for them.
#pragma once

#include "runtime/formats/common/Intervals.h"
#include "runtime/formats/common/SourceArray.h"
#include "runtime/formats/nwb/NwbTable.h"

namespace cassmc::runtime {

/// The table that --trials names, or else the file's trials if it has any. Nothing for "none".
std::optional<NwbTable> chooseTrialTable(const NwbFile &file,
                                         const std::optional<std::string> &name);

/// Every row of that table, after --align and --window. None if the recording is to be read whole.
std::vector<TrialInterval> readTrials(const NwbFile &file, const ReadOptions &options,
                                      std::vector<std::string> &remarks);

/// Disjoint and in order.
std::vector<Interval> readInvalidTimes(const NwbFile &file, std::vector<std::string> &remarks);

} // namespace cassmc::runtime
