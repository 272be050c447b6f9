#include "compiler/tools/cassmc/Tools.h"

#include "runtime/base/Error.h"

#include "llvm/Support/FileSystem.h"
#include "llvm/Support/Program.h"

#include <fstream>
#include <iostream>
#include <sstream>

namespace cassmc::driver {

using runtime::fail, runtime::Status;

Scratch::Scratch() {
  llvm::SmallString<128> made;
  if (std::error_code error = llvm::sys::fs::createUniqueDirectory("cassmc", made))
    fail(Status::Resource, "cannot make a temporary folder: {}; point TMPDIR at a writable one",
         error.message());
  folder = made.c_str();
}

Scratch::~Scratch() {
  std::error_code ignored;
  std::filesystem::remove_all(folder, ignored);
}

std::string Scratch::write(const std::string &name, const std::string &contents) const {
  if (!(std::ofstream(path(name), std::ios::binary) << contents << std::flush))
    fail(Status::Resource, "cannot write '{}'; free some space or set TMPDIR", path(name));
  return path(name);
}

std::string readFile(const std::filesystem::path &path) {
  std::ifstream file(path, std::ios::binary);
  if (!file)
    fail(Status::Resource, "cannot read '{}'; check its permissions", path.string());
  std::ostringstream contents;
  contents << file.rdbuf();
  return contents.str();
}

void print(const std::string &text) {
  if (!(std::cout << text << std::flush))
    fail(Status::Resource, "cannot write to standard output");
}

Outcome runTool(const std::vector<std::string> &command, Messages messages) {
  const Scratch scratch;
  const std::string log = scratch.write("output.txt", "");
  const std::vector<llvm::StringRef> words(command.begin(), command.end());
  const auto errors =
      messages == Messages::Kept ? std::optional<llvm::StringRef>(log) : std::nullopt;
  std::string reason;
  int status = llvm::sys::ExecuteAndWait(words.front(), words, std::nullopt,
                                         {std::nullopt, log, errors}, 0, 0, &reason);
  return {status, reason + readFile(log)};
}

} // namespace cassmc::driver
