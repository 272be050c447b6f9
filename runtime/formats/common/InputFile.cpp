#include "runtime/formats/common/InputFile.h"

#include "runtime/base/Error.h"
#include "runtime/base/Suggestion.h"
#include "runtime/base/Text.h"

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>

namespace cassmc::runtime {
namespace {

[[noreturn]] void failOnMissingFile(const std::filesystem::path &path) {
  namespace fs = std::filesystem;
  std::vector<std::string> neighbours;
  std::error_code error;
  for (fs::directory_iterator entry(path.has_parent_path() ? path.parent_path() : ".", error), end;
       entry != end; entry.increment(error))
    neighbours.push_back(entry->path().filename());
  std::ranges::sort(neighbours);
  if (fs::is_symlink(path, error))
    fail(Status::Data, "{} is a link to a file that does not exist; fetch that file first",
         path.string());
  std::string hint = suggestion(path.filename().string(), neighbours);
  fail(Status::Data, "{} does not exist{}", path.string(),
       hint.empty() ? "; check the path" : hint);
}

std::string takeStart(std::ifstream &file, int64_t count) {
  std::string start(count, '\0');
  start.resize(file.read(start.data(), count).gcount());
  file.clear();
  file.seekg(0);
  return start;
}

} // namespace

std::ifstream openInput(const std::string &path) {
  namespace fs = std::filesystem;
  std::error_code error;
  const fs::file_status status = fs::status(path, error);
  if (status.type() == fs::file_type::not_found)
    failOnMissingFile(path);
  if (fs::is_directory(status))
    fail(Status::Data, "{} is a folder; name a file", path);
  if (!error && !fs::is_regular_file(status))
    fail(Status::Data, "{} is a pipe or a device; save its contents to a file first", path);

  std::ifstream file(path, std::ios::binary);
  if (!file)
    fail(Status::Data, "cannot read {}: {}", path, std::strerror(errno));
  const std::string start = takeStart(file, 64);
  if (start.empty())
    fail(Status::Data, "{} is empty; copy or export it again", path);
  if (start.starts_with("version https://git-lfs"))
    fail(Status::Data, "{} is a Git LFS pointer, not the data; fetch it with 'git lfs pull'", path);
  return file;
}

std::string readStart(const std::string &path, int64_t count) {
  std::ifstream file = openInput(path);
  return takeStart(file, count);
}

} // namespace cassmc::runtime
