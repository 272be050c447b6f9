// What a model needs besides a recording, made up so that its time can be measured.
#pragma once

#include "compiler/Frontend/Model.h"

#include <array>

namespace cassmc::driver {

/// Writes an HDF5 file with one column for each input, and with labels that deal the channels into
/// the areas. Gives the flags that name them. The `size` is trials, bins and channels.
std::vector<std::string> makeUpDesign(const frontend::Model &model, std::array<int64_t, 3> size,
                                      const std::string &file);

} // namespace cassmc::driver
