// What a file calls its channels and trials.
#pragma once

#include "runtime/base/Recording.h"
#include "runtime/formats/hdf5/Hdf5Writer.h"

namespace cassmc::runtime {

/// Empty if the recording has none.
std::vector<std::string> idsOf(const Recording &recording, std::span<const int64_t> channels);

/// "2 channels (3, 7)", and their ids if those are not their numbers.
std::string describeChannels(const Recording &recording, std::span<const int64_t> channels);

/// Refuses a recording whose channels are not those in `other`, in that order, if both have ids.
void requireChannelIds(const Recording &recording, std::span<const std::string> ids,
                       const std::string &other);

/// As integers if all are, and not at all if there are none.
void writeIds(Hdf5Writer &writer, const std::string &name, std::span<const std::string> ids);

/// Gives an output /channel_ids and /trial_ids.
void writeIds(Hdf5Writer &writer, const Recording &recording);

} // namespace cassmc::runtime
