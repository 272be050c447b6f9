#include "runtime/base/Memory.h"

#include "runtime/base/Error.h"
#include "runtime/base/Ranks.h"
#include "runtime/base/Text.h"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <limits>
#include <optional>

namespace cassmc::runtime {
namespace {

namespace fs = std::filesystem;

constexpr double unlimited = std::numeric_limits<double>::infinity();

/// The number after the word `key` in a file, or the number it starts with if there is no key.
std::optional<double> readFigure(const fs::path &path, std::string_view key = {}) {
  std::ifstream file(path);
  for (std::string word; word != key && file >> word;) {
  }
  double figure = 0;
  return file >> figure ? std::optional(figure) : std::nullopt;
}

double leftByMachine() {
  if (auto kibibytes = readFigure("/proc/meminfo", "MemAvailable:"))
    return *kibibytes * 1024;
  return static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(getpagesize());
}

/// Containers and cluster schedulers limit a group or any of its ancestors.
double leftByControlGroup() {
  std::ifstream groups("/proc/self/cgroup");
  double left = unlimited;
  for (std::string line; std::getline(groups, line);) {
    bool unified = line.starts_with("0::");
    if (!unified && line.find(":memory:") == std::string::npos)
      continue;
    fs::path group = unified ? "/sys/fs/cgroup" : "/sys/fs/cgroup/memory";
    for (const std::string &name : split(line.substr(line.rfind(':') + 1), '/')) {
      group /= name;
      auto limit = readFigure(group / (unified ? "memory.max" : "memory.limit_in_bytes"));
      // Cached files are given up on demand, so only anonymous memory counts as used.
      auto used = readFigure(group / "memory.stat", unified ? "anon" : "total_rss");
      left = std::min(left, limit.value_or(unlimited) - used.value_or(0));
    }
  }
  return left;
}

double leftByAddressLimit() {
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
    return unlimited;
  return static_cast<double>(limit.rlim_cur) -
         readFigure("/proc/self/status", "VmSize:").value_or(0) * 1024;
}

} // namespace

double availableMemory() {
  const double shared = std::min(leftByMachine(), leftByControlGroup());
  return std::max(
      0.0, std::min(shared / static_cast<double>(ranks::countOnMachine()), leftByAddressLimit()));
}

void requireMemory(double bytes, std::string_view purpose) {
  constexpr double tooSmallToCheck = 1e6;
  if (bytes < tooSmallToCheck)
    return;
  if (double available = availableMemory(); bytes > available)
    fail(Status::Resource,
         "{} needs {} of memory, and {} is available; use less data or a larger machine", purpose,
         describeBytes(bytes), describeBytes(available));
}

void requireDisk(double bytes, const std::string &path, std::string_view advice) {
  std::error_code unknown;
  auto space = std::filesystem::space(std::filesystem::absolute(path).parent_path(), unknown);
  if (auto free = static_cast<double>(space.available); !unknown && bytes > free)
    fail(Status::Resource, "{} would take {}, but its disk has {} free; {}", path,
         describeBytes(bytes), describeBytes(free), advice);
}

} // namespace cassmc::runtime
