#include "runtime/formats/Source.h"

#include "runtime/base/Error.h"
#include "runtime/base/Text.h"
#include "runtime/formats/hdf5/Hdf5Reader.h"

#include <algorithm>
#include <filesystem>

namespace cassmc::runtime {

std::string sourceFile(const std::string &argument) {
  for (std::string file = argument;; file.resize(file.rfind(':'))) {
    // A link that leads nowhere has a message of its own.
    if (std::error_code error;
        std::filesystem::exists(std::filesystem::symlink_status(file, error)))
      return file;
    if (file.find(':') == std::string::npos)
      return argument.substr(0, argument.rfind(':'));
  }
}

std::string sourceSelection(const std::string &argument) {
  return argument.substr(std::min(argument.size(), sourceFile(argument).size() + 1));
}

std::vector<std::string> splitJoined(const std::string &file, const std::string &selection) {
  std::vector<std::string> names = split(selection, '+');
  if (names.size() > 1 && std::ranges::count(names, "") > 0)
    fail(Status::Usage, "{}:{} lacks a name beside a '+'; write FILE:A+B", file, selection);
  return names;
}

std::vector<std::string> sourceFiles(const std::string &argument) {
  namespace fs = std::filesystem;
  // As deep as suite2p/plane0/F.npy.
  constexpr int deepest = 2;
  std::vector<std::string> files{sourceFile(argument)};
  std::error_code error, ignored;
  for (fs::recursive_directory_iterator entry(files.front(),
                                              fs::directory_options::skip_permission_denied |
                                                  fs::directory_options::follow_directory_symlink,
                                              error),
       end;
       !error && entry != end; entry.increment(error)) {
    if (entry.depth() == deepest)
      entry.disable_recursion_pending();
    // No folder is read for its HDF5 files, so an earlier output in it may be replaced.
    if (entry->is_regular_file(ignored) && !isHdf5(entry->path()))
      files.push_back(entry->path());
  }
  return files;
}

} // namespace cassmc::runtime
