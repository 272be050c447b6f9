#include "tests/conformance/Target.h"

#include <gtest/gtest.h>

#include <iostream>
#include <iterator>
#include <map>
#include <sstream>

namespace {

constexpr const char *usage =
    R"(usage: conformance-tests --compiler=CASSMC [OPTION...] [GTEST OPTION...]

  --compile-flags="WORD..."  added to every call of the compiler
  --launcher=PROGRAM         put before every generated executable
  --run-flags="WORD..."      added to every call of a generated executable
  --skip-builds=REGEX        leave out the variants whose compiler flags match
  --keep=FOLDER              work in FOLDER and leave the files, so that failed commands can be repeated
  --gtest_random_seed=N      draw other random problems
)";

std::vector<std::string> splitWords(const std::string &text) {
  std::istringstream stream(text);
  return {std::istream_iterator<std::string>(stream), {}};
}

} // namespace

int main(int argc, char **argv) {
  testing::InitGoogleTest(&argc, argv);

  std::map<std::string, std::string> options{{"--compiler", ""},    {"--compile-flags", ""},
                                             {"--launcher", ""},    {"--run-flags", ""},
                                             {"--skip-builds", ""}, {"--keep", ""}};
  bool understood = true;
  for (const std::string &argument : std::vector<std::string>(argv + 1, argv + argc)) {
    size_t equals = argument.find('=');
    auto option = options.find(argument.substr(0, equals));
    if (equals == std::string::npos || option == options.end())
      understood = false;
    else
      option->second = argument.substr(equals + 1);
  }
  if (!understood || options["--compiler"].empty()) {
    std::cerr << usage;
    return 2;
  }

  const std::string &launcher = options["--launcher"];
  cassmc::conformance::Target target(
      {.compiler = options["--compiler"],
       .compileFlags = splitWords(options["--compile-flags"]),
       .launcher = launcher.empty() ? std::vector<std::string>() : std::vector{launcher},
       .runFlags = splitWords(options["--run-flags"]),
       .skippedBuilds = options["--skip-builds"],
       .keptFolder = options["--keep"]});
  return RUN_ALL_TESTS();
}
