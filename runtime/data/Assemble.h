// From the arrays in files to a recording.
#pragma once

#include "runtime/data/Recording.h"
#include "runtime/io/Source.h"

#include <optional>

namespace cassmc::runtime {

/// Reads a list such as "channel,time".
Layout parseLayout(const std::string &text);

/// Reads a list such as "3,17,20:25" into ascending channel numbers.
std::vector<int64_t> parseChannelList(const std::string &text, int64_t channels);

/// The bin width that the sources state, if any does.
std::optional<double> statedBinWidth(std::span<const SourceArray> sources);

/// Puts each array's axes in order and joins the arrays along channels.
Recording assembleRecording(std::string name, std::vector<SourceArray> sources,
                            const Layout &layout);

/// Takes times of shape [bins] or [trials, bins]. Those of padding are not looked at.
void attachTimes(Recording &recording, const SourceArray &times);

/// The first step between bins that is not the bin width, as "trial 0, bin 3", if there is one.
std::optional<std::string> findUnevenStep(const Recording &recording);

/// Whether two widths are the same but for the rounding of times.
bool sameWidth(double first, double second);

} // namespace cassmc::runtime
