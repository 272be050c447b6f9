#include "runtime/formats/common/Folder.h"

#include "runtime/base/Error.h"

#include <algorithm>

namespace cassmc::runtime {

bool isPresent(const std::filesystem::path &path) {
  std::error_code absent;
  return std::filesystem::exists(std::filesystem::symlink_status(path, absent));
}

std::vector<std::string> namesIn(const std::filesystem::path &folder) {
  std::vector<std::string> names;
  std::error_code unreadable;
  for (const auto &entry : std::filesystem::directory_iterator(folder, unreadable))
    names.push_back(entry.path().filename());
  std::ranges::sort(names);
  return names;
}

void refuseTrialFlags(const std::string &folder, const ReadOptions &options) {
  if (options.trials.value_or("none") != "none" || options.align)
    fail(Status::Usage,
         "{} has no table of trials for --trials or --align; cut it with --trial-length", folder);
}

} // namespace cassmc::runtime
