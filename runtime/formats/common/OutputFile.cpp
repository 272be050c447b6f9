#include "runtime/formats/common/OutputFile.h"

#include "runtime/base/Error.h"
#include "runtime/base/Text.h"

#include <fcntl.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <charconv>
#include <csignal>
#include <cstring>
#include <filesystem>
#include <fstream>

namespace cassmc::runtime {
namespace {

namespace fs = std::filesystem;

std::atomic<const char *> unfinished = nullptr;

void removeUnfinishedAndEnd(int signal) {
  if (const char *path = unfinished)
    unlink(path);
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

[[noreturn]] void failToWrite(const std::string &path, std::string_view reason) {
  fail(Status::Resource, "cannot write {}: {}; choose another output with -o", path, reason);
}

bool syncToDisk(const fs::path &path) {
  int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0)
    return false;
  bool synced = fsync(descriptor) == 0 || errno == EINVAL; // Not every file system can.
  close(descriptor);
  return synced;
}

/// The names of a destination's temporary files are this, a process id and ".part".
std::string temporaryPrefix(const fs::path &destination) {
  return fmt::format(".cassmc-{:x}-", fs::hash_value(destination.filename()));
}

/// Removes what processes that were killed while writing the same destination left beside it.
void removeAbandoned(const fs::path &destination) {
  const std::string prefix = temporaryPrefix(destination);
  std::error_code error;
  for (fs::directory_iterator entry(destination.parent_path(), error), end; entry != end;
       entry.increment(error)) {
    const std::string name = entry->path().filename();
    if (!name.starts_with(prefix))
      continue;
    pid_t writer = 0;
    const char *rest = std::from_chars(&name[prefix.size()], &name[name.size()], writer).ptr;
    if (rest == std::string_view(".part") && writer > 0 && kill(writer, 0) != 0 && errno == ESRCH)
      unlink(entry->path().c_str());
  }
}

} // namespace

OutputFile::OutputFile(std::string path) : shownPath(std::move(path)) {
  if (shownPath.empty())
    fail(Status::Usage, "the output's name is empty; give one with -o");
  std::error_code error;
  fs::path target = fs::weakly_canonical(fs::absolute(shownPath), error);
  if (error)
    failToWrite(shownPath, error.message());
  fs::file_status status = fs::status(target, error);
  if (fs::is_directory(status))
    failToWrite(shownPath, "it is a folder");
  if (fs::exists(status) && !fs::is_regular_file(status))
    failToWrite(shownPath, "it is not a regular file");
  if (fs::exists(status) && access(target.c_str(), W_OK) != 0)
    failToWrite(shownPath, "it is write-protected");
  if (!fs::is_directory(target.parent_path(), error))
    failToWrite(shownPath, fmt::format("there is no folder {}", target.parent_path().string()));
  destination = target;

  const fs::path name =
      target.parent_path() / fmt::format("{}{}.part", temporaryPrefix(target), getpid());
  unlink(name.c_str()); // In a container, a process that was killed may have had the same id.
  const int descriptor = open(name.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (descriptor < 0)
    failToWrite(shownPath, std::strerror(errno));
  close(descriptor);
  temporary = name;
  unfinished = temporary.c_str();
}

OutputFile::~OutputFile() {
  if (!temporary.empty())
    unlink(temporary.c_str());
  unfinished = nullptr;
}

void OutputFile::commit() {
  if (!syncToDisk(temporary) || std::rename(temporary.c_str(), destination.c_str()) != 0)
    failToWrite(shownPath, std::strerror(errno));
  unfinished = nullptr;
  temporary.clear();
  syncToDisk(fs::path(destination).parent_path()); // The file is whole even if this fails.
}

void writeFile(const std::string &path, const std::string &text) {
  OutputFile file(path);
  if (!(std::ofstream(file.temporaryPath(), std::ios::binary) << text << std::flush))
    failToWrite(path, std::strerror(errno));
  file.commit();
}

void removeUnfinishedOutputOnSignals() {
  for (int signal : {SIGHUP, SIGINT, SIGTERM})
    if (std::signal(signal, removeUnfinishedAndEnd) == SIG_IGN) // As under nohup.
      std::signal(signal, SIG_IGN);
}

void checkOutput(const std::string &path, std::span<const std::string> inputs) {
  for (const std::string &input : inputs)
    if (std::error_code missing; fs::equivalent(path, input, missing))
      fail(Status::Usage, "the output {} would overwrite the input {}; choose another with -o",
           path, input);
  const OutputFile trial(path);
  removeAbandoned(trial.destinationPath());
}

void checkRoom(const std::string &path, int64_t bytes) {
  const OutputFile trial(path);
  const int descriptor = open(trial.temporaryPath().c_str(), O_WRONLY | O_CLOEXEC);
  const int error = posix_fallocate(descriptor, 0, bytes);
  close(descriptor);
  if (error == ENOSPC || error == EDQUOT || error == EFBIG) // Any other only means "cannot tell".
    fail(Status::Resource,
         "cannot write {}, which needs at least {}: {}; free some space or choose another output "
         "with -o",
         path, describeBytes(static_cast<double>(bytes)), std::strerror(error));
}

} // namespace cassmc::runtime
