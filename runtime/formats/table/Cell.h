// What the text of one cell stands for.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace cassmc::runtime {

/// Without the spaces around it, non-breaking and invisible ones included.
std::string_view withoutBlanks(std::string_view text);

/// NA, NaN, #N/A and the like, or nothing at all.
bool isMissingCell(std::string_view cell);

/// Sets `number` and returns true if the cell is one. `mark` is the decimal mark, '.' or ','. The
/// other, spaces and apostrophes may separate thousands. True and false are 1 and 0.
bool parseCell(std::string_view cell, char mark, double &number);

/// With either decimal mark.
bool isNumberCell(std::string_view cell);

/// Neither missing nor a number.
bool isWordCell(std::string_view cell);

/// Seconds for 12:30:05.5, and seconds since 1970 for an ISO date with or without a time.
std::optional<double> parseClockTime(std::string_view cell);

/// The cell as a name or a label, spelled so that those that look the same are equal.
std::string cellText(std::string_view cell);

/// In quotes for a message, and shortened if it is long.
std::string quotedCell(std::string_view cell);

} // namespace cassmc::runtime
