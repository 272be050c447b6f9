// The arrays that describe the one beside them: its bin width, times, ids and positions.
#pragma once

#include "runtime/formats/common/Archive.h"

namespace cassmc::runtime {

/// Whether the last part of an entry's name suggests that it serves the purpose.
bool isNamedFor(const Archive &archive, const Archive::Entry &entry, Purpose purpose);

/// Whether it only describes another of the archive's arrays.
bool isCompanion(const Archive &archive, const Archive::Entry &entry);

/// Adds to `source`, which was read from `entry`, what the arrays beside it say.
void addCompanions(SourceArray &source, const Archive &archive, const Archive::Entry &entry,
                   Purpose purpose);

} // namespace cassmc::runtime
