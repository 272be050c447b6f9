#include "runtime/base/Memory.h"

#include "runtime/base/ControlGroups.h"
#include "runtime/base/Error.h"
#include "runtime/base/KernelFigures.h"
#include "runtime/base/Ranks.h"
#include "runtime/base/Text.h"

#include <linux/magic.h>
#include <sys/resource.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>

namespace cassmc::runtime {
namespace {

double leftByMachine() {
  if (auto kibibytes = readFigure("/proc/meminfo", "MemAvailable:"))
    return *kibibytes * 1024;
  return static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(getpagesize());
}

double leftByMachineAndGroups() {
  return std::max(0.0, std::min(leftByMachine(), ControlGroups::ofThisProcess().memoryLeft()));
}

double leftByAddressLimit() {
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
    return unlimited;
  return static_cast<double>(limit.rlim_cur) -
         readFigure("/proc/self/status", "VmSize:").value_or(0) * 1024;
}

} // namespace

double peakMemory() { return readFigure("/proc/self/status", "VmHWM:").value_or(0) * 1024; }

double availableMemory() {
  const double share = leftByMachineAndGroups() / static_cast<double>(ranks::countOnMachine());
  return std::clamp(leftByAddressLimit(), 0.0, share);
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
  const std::filesystem::path folder = std::filesystem::absolute(path).parent_path();
  auto space = std::filesystem::space(folder, unknown);
  if (auto free = static_cast<double>(space.available); !unknown && bytes > free)
    fail(Status::Resource, "{} would take {}, but its disk has {} free; {}", path,
         describeBytes(bytes), describeBytes(free), advice);
  requireMemoryIfTmpfs(bytes, folder, path, advice);
}

void requireMemoryIfTmpfs(double bytes, const std::string &folder, std::string_view name,
                          std::string_view advice) {
  if (struct statfs system{}; statfs(folder.c_str(), &system) != 0 || system.f_type != TMPFS_MAGIC)
    return;
  if (const double available = leftByMachineAndGroups(); bytes > available)
    fail(Status::Resource,
         "{} would take {} in {}, which is held in memory, and {} is available; {}", name,
         describeBytes(bytes), folder, describeBytes(available), advice);
}

} // namespace cassmc::runtime
