#include "tests/conformance/Target.h"

#include <cerrno>
#include <cstdlib>
#include <fstream>
#include <regex>
#include <system_error>
#include <utility>

namespace cassmc::conformance {
namespace {

namespace fs = std::filesystem;

Target *currentTarget = nullptr;

fs::path makeUniqueFolder(const fs::path &parent) {
  fs::create_directories(parent);
  std::string name = parent / "cassmc-conformance-XXXXXX";
  if (mkdtemp(name.data()) == nullptr)
    throw std::system_error(errno, std::generic_category(), "cannot create " + name);
  return name;
}

} // namespace

Target::Target(TargetOptions chosen)
    : options(std::move(chosen)),
      root(makeUniqueFolder(options.keptFolder.empty() ? fs::temp_directory_path()
                                                       : options.keptFolder)) {
  currentTarget = this;
}

Target::~Target() {
  currentTarget = nullptr;
  std::error_code ignored;
  if (options.keptFolder.empty())
    fs::remove_all(root, ignored);
}

Target &Target::current() { return *currentTarget; }

bool Target::skips(const Build &build) const {
  return !options.skippedBuilds.empty() &&
         std::regex_search(join(build.flags()), std::regex(options.skippedBuilds));
}

std::string Target::run(const ModelSpec &model, const Build &build, const Words &arguments) {
  std::shared_future<fs::path> &executable = executables[model.toml() + join(build.flags())];
  if (!executable.valid())
    executable = std::async(std::launch::deferred, &Target::compile, this, model.name, model.toml(),
                            build.flags());
  return runProcess(options.launcher + Words{executable.get()} + arguments + options.runFlags,
                    root);
}

fs::path Target::makeFolder(const std::string &purpose) {
  fs::path folder = root / (std::to_string(++folderCount) + "-" + purpose);
  fs::create_directory(folder);
  return folder;
}

fs::path Target::compile(const std::string &name, const std::string &text, const Words &flags) {
  fs::path folder = makeFolder(name);
  std::ofstream(folder / "model.toml") << text;
  runProcess(Words{options.compiler, folder / "model.toml", "-o", folder / "model"} + flags +
                 options.compileFlags,
             folder);
  return folder / "model";
}

} // namespace cassmc::conformance
