// From the arrays in files to a recording.
#pragma once

#include "runtime/base/Recording.h"
#include "runtime/formats/common/SourceArray.h"

namespace cassmc::runtime {

/// Reads a list such as "channel,time".
Layout parseLayout(const std::string &text);
std::string describeLayout(const Layout &layout);

/// Those of trial, time and channel that an array of this rank is taken to have.
Layout usualAxes(int64_t rank);
/// It is 1 for an axis that the source lacks.
int64_t extentOf(const SourceArray &source, Axis axis);
bool isInUsualOrder(const SourceArray &source);
/// Takes the values, with the axes trial, time and channel.
Array takeInOrder(SourceArray &source);

/// Gives `source` its axes: those of --layout, else its format's, else the usual ones. What the
/// file says of bins, channels and trials is dropped if it does not go with them.
void settleAxes(SourceArray &source, const Layout &layout);

/// Puts each array's axes in order and joins the arrays along channels. It takes their values and
/// ids, and leaves the rest. If it `isWhole`, every rank has all of it in memory.
Recording assembleRecording(std::string name, std::span<SourceArray> sources, const Layout &layout,
                            bool isWhole = false);

} // namespace cassmc::runtime
