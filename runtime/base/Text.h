// Small jobs on text, and the wording that messages share.
#pragma once

#include "runtime/base/Array.h"

#include <span>
#include <string>
#include <string_view>

namespace cassmc::runtime {

/// "[80, 100, 3]", and "[]" for a scalar.
std::string describeShape(const Shape &shape);

/// "1.5 GB".
std::string describeBytes(double bytes);

/// "1 trial", "2 trials".
std::string counted(int64_t count, std::string_view noun);

/// "7 channels (0, 3, 4, 8, 9, ...)".
std::string describeChannels(std::span<const int64_t> channels);

std::string joined(std::span<const std::string> words, std::string_view separator = ", ");

/// Only ASCII letters change.
std::string lowerCase(std::string_view text);

/// Without the spaces around it.
std::string trimmed(std::string text);

/// Keeps empty pieces, so there is always at least one.
std::vector<std::string> split(std::string_view text, char separator);

} // namespace cassmc::runtime
