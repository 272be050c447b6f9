// What a fit file holds of one session: at its root for the first, and under /sessions/N for
// others.
#pragma once

#include "runtime/formats/hdf5/Hdf5Reader.h"
#include "runtime/recording/fit/FitFile.h"

namespace cassmc::runtime {

/// With the parameters that all sessions share.
Fit readSession(const Hdf5Reader &reader, const std::string &path, const Program &program,
                int64_t session);

std::optional<std::string> readRecipe(const Hdf5Reader &reader, int64_t session);

/// A later session writes only what is its own.
void writeSession(Hdf5Writer &writer, const Program &program, const Fit &fit, int64_t session);

} // namespace cassmc::runtime
