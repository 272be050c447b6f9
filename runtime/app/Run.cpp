#include "runtime/app/Run.h"

#include "runtime/app/DeviceChoice.h"
#include "runtime/app/SharedTask.h"
#include "runtime/app/commands/Commands.h"
#include "runtime/base/Exit.h"
#include "runtime/base/Interrupt.h"
#include "runtime/base/ThreadPool.h"
#include "runtime/engine/cpu/CpuFeatures.h"
#include "runtime/formats/Source.h"
#include "runtime/formats/common/OutputFile.h"
#include "runtime/formats/hdf5/Hdf5Lock.h"
#include "runtime/recording/choose/HoldOut.h"
#include "runtime/recording/fit/FitFile.h"

#include <algorithm>
#include <cstdio>
#include <cstring>

namespace cassmc::runtime {
namespace {

std::string runCommand(const Options &options, const Program &program, Device &device) {
  switch (options.command) {
  case Command::Fit:
    return runFit(options, program, device);
  case Command::Predict:
    return (options.nlb ? runSubmission : runPredict)(options, program, device);
  case Command::Evaluate:
    return runEvaluate(options, program, device);
  case Command::CrossValidate:
    return runCrossValidate(options, program, device);
  case Command::Report:
    return runReport(options, program, device);
  case Command::Simulate:
    return runSimulate(options, program, device);
  case Command::Loss:
    return runLoss(options, program, device);
  case Command::Inspect:
  case Command::Info:
    break;
  }
  return runInfo(options, program, device);
}

std::vector<std::string> sourcesRead(const Options &options) {
  std::vector<std::optional<std::string>> named{
      options.targets.truth, options.targets.behavior, options.targets.psth, options.train,
      options.trainBehavior, options.atPositions,      options.atTimes};
  for (const Request &input : options.sessions) {
    named.insert(named.end(),
                 {input.data, input.times, input.positions, input.labels, input.trialLength,
                  input.trialTable, input.conditions, holdOutSource(input), input.fit});
    for (const auto &arguments : {input.inputs, input.trainInputs})
      for (const auto &[name, argument] : arguments)
        named.emplace_back(argument);
  }
  std::vector<std::string> sources;
  for (const std::optional<std::string> &source : named)
    if (source && !source->empty())
      sources.push_back(*source);
  return sources;
}

std::vector<std::string> filesRead(const Options &options) {
  std::vector<std::string> files;
  for (const std::string &source : sourcesRead(options))
    std::ranges::move(sourceFiles(source), std::back_inserter(files));
  return files;
}

std::string dispatch(Options options, const Program &program) {
  std::optional<StopSignals> stopSignals;
  if (options.command == Command::Fit)
    stopSignals.emplace();
  setQuiet(options.quiet);
  // The host's part of the CUDA entries is compiled for the same CPU.
  requireCpuFeatures(program.cpuFeatures());
  setThreadCount(options.threads.value_or(usableCpus()));
  if (ranks::areSeveral()) {
    requireSharable(options);
    requireSameFiles(options, sourcesRead(options));
    note("{} ranks share the channels.", ranks::count());
  }
  options.sessions.front() = options.input = withFittedFlags(std::move(options.input));
  if (options.output && ranks::isFirst())
    checkOutput(*options.output, filesRead(options));
  if (options.command == Command::Inspect)
    return runInspect(options, program);
  const std::unique_ptr<Device> device = chooseDevice(options.device, program);
  if (options.command != Command::Info)
    checkDevice(*device, program);
  std::string result = runCommand(options, program, *device);
  device->finish();
  return ranks::isFirst() ? result : "";
}

} // namespace

int runCommandLine(const cassmc_program &compiled, std::span<const char *const> arguments) {
  return exitStatusOf([&] {
    endWithParentIfAsked();
    Hdf5ReadLock::takeOverFromLibrary();
    ranks::join();
    const Program program(compiled);
    if (ranks::areSeveral())
      requireSameCommand(arguments, program);
    if (auto options = parseOptions(arguments, program.settings().compiler.version)) {
      const std::string result = dispatch(*options, program);
      if (std::fputs(result.c_str(), stdout) < 0 || std::fflush(stdout) != 0)
        fail(Status::Resource, "cannot write to standard output: {}", std::strerror(errno));
    }
    ranks::leave();
    return Status::Done;
  });
}

} // namespace cassmc::runtime
