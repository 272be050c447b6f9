// How much memory and disk the process can still take.
#pragma once

#include <string>
#include <string_view>

namespace cassmc::runtime {

/// The least that the machine, the control group and the address-space limit leave, in bytes.
/// Ranks on one machine get equal parts of the first two.
double availableMemory();

/// The most that this process has held so far, in bytes.
double peakMemory();

/// Fails with both figures unless `bytes` are available for `purpose`, such as "reading x.h5".
void requireMemory(double bytes, std::string_view purpose);

/// The same for a file, as a full disk would otherwise be noticed only after filling it.
void requireDisk(double bytes, const std::string &path, std::string_view advice);

/// A file in a tmpfs takes memory, and the process is killed if there is too little. So this fails
/// if `folder` is in one, unless `bytes` are available for the file `name`.
void requireMemoryIfTmpfs(double bytes, const std::string &folder, std::string_view name,
                          std::string_view advice);

} // namespace cassmc::runtime
