// The labels of trials and channels, as conditions and areas.
#pragma once

#include "runtime/base/Recording.h"
#include "runtime/engine/program/Settings.h"
#include "runtime/formats/common/SourceArray.h"
#include "runtime/recording/Request.h"

namespace cassmc::runtime {

/// A list of names or numbers as text, which is empty for NaN. There must be `count`, one for each
/// `noun`.
std::vector<std::string> labelsOf(const SourceArray &source, int64_t count, std::string_view noun);

/// Each once and without the empty one, with numbers first and by their size.
std::vector<std::string> distinctLabels(std::vector<std::string> labels);

/// That of each trial. It is empty where it is unknown.
std::vector<std::string> readConditions(const std::string &argument, const Request &request,
                                        const Recording &recording);

/// The course of each trial, among the conditions of these `names`.
std::vector<int64_t> coursesOf(std::span<const std::string> labels,
                               std::span<const std::string> names);

/// The area of each channel. Every label that the model names must occur, unless the recording is
/// `partial`, as one session of several may be.
Array readAreas(const std::string &argument, const Request &request, const Recording &recording,
                const Settings &settings, bool partial);

} // namespace cassmc::runtime
