// Holds values to what the model file says of them.
#pragma once

#include "runtime/engine/program/Parameters.h"

namespace cassmc::runtime {

/// Values that the data suggest, with the file's own in their places, and within the bounds.
Array withStatedValues(Array chosen, const Slot &slot);

/// Any values, with the fixed entries as stated, and within the bounds.
Array respectingKnowledge(Array values, const Slot &slot);

/// The bound at which a fitted entry has come to rest, if any.
std::optional<double> boundReached(const Parameters &values, const Slot &slot, int64_t entry);

/// Such as "latents/time/period[1]", or the name alone if there is one entry.
std::string nameOfEntry(const Slot &slot, int64_t entry);

/// Of all such entries, for a message.
std::string nameOfEntries(const Slot &slot, std::span<const int64_t> entries);

} // namespace cassmc::runtime
