#include "compiler/Frontend/ModelError.h"
#include "compiler/tools/cassmc/Build.h"
#include "compiler/tools/cassmc/Installation.h"
#include "compiler/tools/cassmc/Tools.h"
#include "compiler/tools/cassmc/choose/Compare.h"
#include "compiler/tools/cassmc/choose/Tune.h"
#include "runtime/base/Exit.h"
#include "runtime/base/Interrupt.h"
#include "runtime/base/Suggestion.h"
#include "runtime/base/Text.h"
#include "runtime/formats/common/OutputFile.h"

#include <algorithm>
#include <csignal>

namespace cassmc::driver {
namespace {

using runtime::fail, runtime::Status;
namespace fs = std::filesystem;

void run(const CompileCommand &command) {
  const Builder builder(command);
  if (command.output)
    runtime::checkOutput(*command.output, {&command.model, 1});
  builder.build(readModel(command.model));
}

void run(const TuneCommand &command) { tune(command); }

void run(const CompareCommand &command) { compare(command); }

void run(const InitCommand &command) {
  std::vector<std::string> names;
  for (const fs::path &model : fs::directory_iterator(shippedModelsFolder()))
    names.push_back(model.stem());
  std::ranges::sort(names);
  if (!std::ranges::binary_search(names, command.name))
    fail(Status::Usage, "the shipped models are {}, not '{}'{}", runtime::joined(names),
         command.name, runtime::suggestion(command.name, names));

  const std::string file = command.name + ".toml";
  if (fs::exists(fs::symlink_status(file)))
    fail(Status::Usage, "'{}' exists already; rename or remove it first", file);
  runtime::writeFile(file, readFile(shippedModelsFolder() / file));
  runtime::note("wrote {0}; compile it with: cassmc {0} -o {1}", file, command.name);
}

void run(const SimulateCommand &command) {
  simulate::writeLorenz(command.lorenz, command.output, CASSMC_VERSION);
}

void run(std::monostate /*done*/) {}

} // namespace
} // namespace cassmc::driver

int main(int argc, char **argv) {
  using namespace cassmc;
  std::signal(SIGXFSZ, SIG_IGN);
  runtime::removeUnfinishedOutputOnSignals();
  runtime::endWithParentIfAsked();
  return runtime::exitStatusOf([&] {
    try {
      std::visit([](const auto &command) { driver::run(command); },
                 driver::parseCommand({argv, static_cast<size_t>(argc)}));
      return runtime::Status::Done;
    } catch (const frontend::ModelError &error) {
      runtime::logLine(error.what());
      return runtime::Status::Model;
    }
  });
}
