#include "runtime/app/Run.h"
#include "runtime/formats/common/OutputFile.h"

#include <csignal>
#include <cstddef>

int main(int argc, char **argv) {
  // A closed pipe or a limit on file size should fail one write, not end a fit without a word.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  cassmc::runtime::removeUnfinishedOutputOnSignals();
  return cassmc::runtime::runCommandLine(cassmc_compiled_program,
                                         {argv, static_cast<size_t>(argc)});
}
