#include "compiler/tools/cassmc/Installation.h"

#include "compiler/tools/cassmc/Tools.h"
#include "runtime/base/Error.h"
#include "runtime/base/Text.h"

namespace cassmc::driver {

using runtime::fail, runtime::Status;
namespace fs = std::filesystem;

static fs::path shippedFile(const fs::path &relative) {
  fs::path path = fs::canonical("/proc/self/exe").parent_path().parent_path() / relative;
  if (!fs::exists(path))
    fail(Status::Resource, "'{}' is missing; install cassmc again, or move it with its whole tree",
         path.string());
  return path;
}

fs::path shippedModelsFolder() { return shippedFile("share/cassmc/models"); }

void linkExecutable(const std::vector<std::string> &objects, const std::string &path,
                    const std::string &shownPath) {
  const Scratch scratch;
  std::vector<std::string> command{CASSMC_LINKER, "-fuse-ld=lld", "-pthread", "-o", path};
  for (size_t index = 0; index < objects.size(); ++index)
    command.push_back(scratch.write(fmt::format("part{}.o", index), objects[index]));
  command.push_back(shippedFile("lib/cassmc/libcassmc_runtime.a"));
  for (const std::string &library : runtime::split(CASSMC_RUNTIME_LIBRARIES, ','))
    command.push_back(library);
  if (const Outcome link = runTool(command); !link.succeeded())
    fail(Status::Resource,
         "cannot link '{}'; check that {} and lld are installed and that the disk has room\n{}",
         shownPath, command.front(), link.output);
}

} // namespace cassmc::driver
