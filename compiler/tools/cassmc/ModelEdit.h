#pragma once

#include <string>

namespace cassmc::driver {

/// A valid model file's text with `key` of the top-level `table` set to `value`, which is spelled
/// as in TOML. Comments and all else stay as they are.
std::string withSetting(std::string text, const std::string &table, const std::string &key,
                        const std::string &value);

/// The same for a value that the text has at a `path` such as "component[0].factors".
std::string withValueAt(std::string text, const std::string &path, const std::string &value);

} // namespace cassmc::driver
