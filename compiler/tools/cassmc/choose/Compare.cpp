#include "compiler/tools/cassmc/choose/Compare.h"

#include "compiler/tools/cassmc/Build.h"
#include "compiler/tools/cassmc/Tools.h"
#include "compiler/tools/cassmc/choose/Runs.h"
#include "runtime/base/Log.h"

namespace cassmc::driver {
namespace {

using runtime::BlockScore, runtime::Measured, runtime::withError;

struct Entrant {
  std::string name;
  bool isBaseline;
  const Json *result; ///< Of the run that scored it.
  BlockScore score = {};
};

/// From the best down. Bits need every model to take the data as counts.
std::string rank(std::vector<Entrant> &entrants) {
  const bool hasBits = std::ranges::all_of(
      entrants, [](const Entrant &one) { return one.result->contains("co_bps"); });
  std::string score = hasBits ? "co_bps" : "mse";
  for (Entrant &one : entrants)
    one.score = blocksOf(*one.result, one.isBaseline ? one.name : "model", score);
  std::ranges::sort(entrants, {}, [&](const Entrant &one) {
    return std::tuple((hasBits ? -1 : 1) * one.score.measured().value, one.result, one.name);
  });
  return score;
}

Json summarise(std::span<const Entrant> ranked, const std::string &score, Json failures) {
  Json result = {{"score", score},
                 {"best", std::ranges::find(ranked, false, &Entrant::isBaseline)->name},
                 {"models", Json::array()}};
  for (const Entrant &one : ranked) {
    const Measured own = one.score.measured();
    Json row = {{"name", one.name}, {score, own.value}, {score + "_se", own.error}};
    if (!one.isBaseline) {
      row.update(scoresOf(*one.result));
      for (const Entrant &other : ranked)
        if (const Measured lead = one.score.leadOver(other.score); &other != &one)
          row["leads"].push_back(
              {{"over", other.name}, {"lead", lead.value}, {"lead_se", lead.error}});
    }
    result[one.isBaseline ? "baselines" : "models"].push_back(std::move(row));
  }
  result["failed"] = std::move(failures);
  return result;
}

std::string tabulate(std::span<const Entrant> ranked, const std::string &score,
                     const Json &failures) {
  auto label = [](const Entrant &one) { return one.isBaseline ? "(" + one.name + ")" : one.name; };
  size_t width = 0;
  for (const Entrant &one : ranked)
    width = std::max(width, label(one).size());
  std::string text = fmt::format("{:<{}}  {:<22}  {:<22}  {}\n", "", width, score,
                                 "behind the first", "behind the one above");
  for (size_t row = 0; row < ranked.size(); ++row) {
    const BlockScore &own = ranked[row].score;
    text += fmt::format("{:<{}}  ", label(ranked[row]), width);
    text += row == 0 ? withError(own.measured()) + '\n'
                     : fmt::format("{:<22}  {:<22}  {}\n", withError(own.measured()),
                                   withError(ranked.front().score.leadOver(own)),
                                   withError(ranked[row - 1].score.leadOver(own)));
  }
  for (const Json &failure : failures)
    text += fmt::format("{:<{}}  failed: {}\n", failure["name"].get<std::string>(), width,
                        failure["error"].get<std::string>());
  return text + "\nBaselines are in brackets. A difference under twice its error may be chance.\n";
}

/// So that a model can be compared with one that lacks its inputs.
RunOptions withOwnInputs(RunOptions options, const frontend::Model &own,
                         std::span<const frontend::Model> models) {
  std::erase_if(options.inputs, [&](const std::string &given) {
    auto takesIt = [name = given.substr(0, given.find('='))](const frontend::Model &model) {
      return std::ranges::count(model.inputs, name, &frontend::Input::name) > 0;
    };
    return !takesIt(own) && std::ranges::any_of(models, takesIt);
  });
  return options;
}

} // namespace

void compare(const CompareCommand &command) {
  prepareRuns(command);
  std::vector<frontend::Model> models;
  std::ranges::transform(command.models, std::back_inserter(models), readModel);
  const Scratch scratch;
  CompileCommand compile = command.compile;
  const std::string executable = scratch.path("model");
  compile.output = executable;
  const Builder builder(compile);

  std::vector<Json> results(models.size());
  std::vector<Entrant> entrants;
  Json failures = Json::array();
  runtime::Status lastFailure = runtime::Status::Bug;
  for (size_t index = 0; index < models.size(); ++index) {
    const std::string &name = command.models[index];
    runtime::note("Model {} of {}: {}.", index + 1, models.size(), name);
    Json &result = results[index];
    if (const std::optional<runtime::Error> failure = failureOf([&] {
          builder.build(models[index]);
          result = crossValidate(executable, withOwnInputs(command, models[index], models),
                                 /*withBaselines=*/entrants.empty());
        })) {
      runtime::warn("passing over {}: {}", name, failure->what());
      failures.push_back({{"name", name}, {"error", failure->what()}});
      lastFailure = failure->status();
      continue;
    }
    entrants.push_back({name, false, &result});
    if (result.contains("baselines"))
      for (const auto &baseline : result["baselines"].items())
        entrants.push_back({baseline.key(), true, &result});
  }
  if (entrants.empty())
    runtime::fail(lastFailure, "every model failed, so there is nothing to compare");

  const std::string score = rank(entrants);
  if (command.json)
    printResult(summarise(entrants, score, std::move(failures)));
  else
    print(tabulate(entrants, score, failures));
}

} // namespace cassmc::driver
