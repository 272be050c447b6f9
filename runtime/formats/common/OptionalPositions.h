#pragma once

#include "runtime/base/Array.h"
#include "runtime/base/Error.h"
#include "runtime/base/Log.h"

#include <optional>

namespace cassmc::runtime {

/// Positions that only come with a recording should not keep it from being read, so a fault in them
/// is a warning.
template <typename Read>
std::optional<Array> positionsIfReadable(Read read) {
  try {
    return read();
  } catch (const Error &error) {
    warn("the positions are left out, as {}", error.what());
    return std::nullopt;
  }
}

} // namespace cassmc::runtime
