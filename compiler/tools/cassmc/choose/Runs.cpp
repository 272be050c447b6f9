#include "compiler/tools/cassmc/choose/Runs.h"

#include "compiler/Frontend/ModelError.h"
#include "compiler/tools/cassmc/Tools.h"
#include "runtime/base/Log.h"

namespace cassmc::driver {

using runtime::fail, runtime::Status;

void prepareRuns(const RunOptions &options) {
  runtime::setQuiet(options.quiet);
  // Under an MPI launcher, each copy of this command works on its own.
  setenv("CASSMC_MPI", "0", 1);
}

Json runModel(const std::string &executable, const std::string &command, const RunOptions &options,
              std::initializer_list<Words> flags) {
  Words words{executable, command, options.data, "--json"};
  words.insert(words.end(), options.dataFlags.begin(), options.dataFlags.end());
  for (const std::string &input : options.inputs)
    words.push_back("--input=" + input);
  for (const Words &more : flags)
    words.insert(words.end(), more.begin(), more.end());
  if (options.quiet && std::ranges::count(words, "--quiet") == 0)
    words.emplace_back("--quiet");
  const Outcome outcome = runTool(words, Messages::Shown);
  if (outcome.status < 0)
    fail(Status::Resource, "{} did not run to its end: {}", command, outcome.output);
  if (outcome.status != 0)
    fail(static_cast<Status>(outcome.status), "{} ended with status {}, for the reason above",
         command, outcome.status);
  return Json::parse(outcome.output);
}

Json crossValidate(const std::string &executable, const RunOptions &options, bool withBaselines) {
  return runModel(executable, "crossvalidate", options,
                  {options.fitFlags,
                   options.foldFlags,
                   {"--blocks"},
                   withBaselines ? Words{} : Words{"--no-baselines"}});
}

runtime::BlockScore blocksOf(const Json &result, const std::string &name,
                             const std::string &score) {
  const Json &blocks = result.at("blocks").at(name).at(score);
  return {blocks.at("sums"), blocks.at("weights"), score == "co_bps"};
}

Json scoresOf(const Json &result) {
  Json scores;
  for (const char *key : {"co_bps", "co_bps_se", "mse", "mse_se", "seconds"})
    if (result.contains(key))
      scores[key] = result[key];
  return scores;
}

std::optional<runtime::Error> failureOf(const std::function<void()> &attempt) {
  try {
    attempt();
    return std::nullopt;
  } catch (const frontend::ModelError &error) {
    runtime::logLine(error.what());
    return runtime::Error(Status::Model, "the model is not valid, for the reason above");
  } catch (const runtime::Error &error) {
    return error;
  }
}

void printResult(const Json &result) {
  print(result.dump(-1, ' ', false, Json::error_handler_t::replace) + '\n');
}

} // namespace cassmc::driver
