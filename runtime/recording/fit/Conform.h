// Checks the values that come from a fit file, the model file or a flag, and shapes them.
#pragma once

#include "runtime/engine/program/Parameters.h"
#include "runtime/formats/common/SourceArray.h"

namespace cassmc::runtime {

/// Checks the values read from `file` and gives them their slots' shapes; one number stands for a
/// whole array. Values without a slot are dropped with a warning.
Parameters conform(const Parameters &stored, const ParameterLayout &layout,
                   const Settings &settings, const std::string &file);

/// Adds what the model file states, and what starts at zero, where `parameters` lacks it.
void addStatedValues(Parameters &parameters, const ParameterLayout &layout,
                     const Settings &settings);

/// Gives what an earlier release did not have the value that means its behaviour.
void addLackingValues(Parameters &parameters, const ParameterLayout &layout);

/// Checks that each channel has a position, and gives them as [channels, any].
Array checkedPositions(const SourceArray &positions, int64_t channels);

/// The same, padded with zeros to the slot's dimensions.
Array conformPositions(const SourceArray &positions, const Slot &slot);

/// Checks one label for each channel, as `readLabels` gave them for `source`.
Array conformLabels(const std::vector<int64_t> &labels, const Slot &slot,
                    const std::string &source);

} // namespace cassmc::runtime
