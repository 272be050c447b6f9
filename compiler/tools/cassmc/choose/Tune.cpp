#include "compiler/tools/cassmc/choose/Tune.h"

#include "compiler/Frontend/Parser.h"
#include "compiler/tools/cassmc/Build.h"
#include "compiler/tools/cassmc/Tools.h"
#include "compiler/tools/cassmc/choose/Candidates.h"
#include "runtime/base/Log.h"
#include "runtime/formats/Source.h"
#include "runtime/formats/common/OutputFile.h"

namespace cassmc::driver {
namespace {

using runtime::fail, runtime::Status;
namespace fs = std::filesystem;

/// An executable and its fit.
struct Files {
  std::string executable, fit;

  std::string model() const { return executable + ".toml"; }
};

Files chooseOutputs(const TuneCommand &command) {
  const std::string stem = fs::path(command.output).replace_extension().string() + "-tuned";
  Files outputs{stem, command.output};
  Words inputs{command.compile.model};
  for (const std::string &source : command.sources)
    std::ranges::copy(runtime::sourceFiles(source), std::back_inserter(inputs));
  for (const std::string &output : {outputs.fit, outputs.model(), outputs.executable})
    runtime::checkOutput(output, inputs);
  return outputs;
}

void saveCopy(const std::string &from, const std::string &to) {
  runtime::OutputFile file(to);
  file.write(readFile(from));
  if ((fs::status(from).permissions() & fs::perms::owner_exec) != fs::perms::none)
    file.makeExecutable();
  file.commit();
}

std::string cellOf(const Json &row, const std::string &key) {
  if (row.contains(key + "_se"))
    return runtime::withError({row[key].get<double>(), row[key + "_se"].get<double>()});
  return fmt::format(fmt::runtime(key == "seconds" ? "{:.1f}" : "{:.6g}"), row[key].get<double>());
}

std::string tabulate(const Json &rows, size_t winner) {
  Words keys;
  for (const char *key :
       {"factors", "actions", "learning_rate", "co_bps", "nll", "mse", "epochs", "seconds"})
    if (rows[winner].contains(key))
      keys.emplace_back(key);
  std::vector<std::string> lines(rows.size() + 1);
  for (const std::string &key : keys) {
    Words cells{key};
    for (const Json &row : rows)
      cells.push_back(row.contains(key) ? cellOf(row, key) : "");
    const size_t width = std::ranges::max(cells, {}, &std::string::size).size();
    for (size_t line = 0; line < lines.size(); ++line)
      lines[line] += cells[line].empty() ? "" : fmt::format("{:>{}}  ", cells[line], width);
  }
  lines[winner + 1] += "best";
  std::string text;
  for (size_t line = 0; line < lines.size(); ++line) {
    if (line > 0 && rows[line - 1].contains("error"))
      lines[line] += "failed: " + rows[line - 1]["error"].get<std::string>();
    text += lines[line].substr(0, lines[line].find_last_not_of(' ') + 1) + '\n';
  }
  return text;
}

class Tuner {
public:
  explicit Tuner(const TuneCommand &command)
      : command(command), outputs(chooseOutputs(command)), model(readModel(command.compile.model)),
        candidates(listCandidates(model, command)),
        choosesFactors(candidates.front().settings.contains("factors")),
        usesFolds(choosesFactors || model.training.validation == 0 || !command.foldFlags.empty()),
        results(candidates.size()) {}

  void run() {
    for (size_t index = 0; index < candidates.size(); ++index)
      tryCandidate(index);
    if (scored.empty())
      fail(lastFailure, "every candidate failed, so nothing was saved");
    const size_t winner = chooseWinner();
    const Candidate &chosen = candidates[winner];
    if (usesFolds) {
      runtime::note("Fitting all of the data with {}.", chosen.describe());
      fit(filesOf(winner));
    }
    runtime::writeFile(outputs.model(), chosen.text, runtime::OutputFile::Foreign::Replace);
    saveCopy(filesOf(winner).executable, outputs.executable);
    saveCopy(filesOf(winner).fit, outputs.fit);

    if (usesFolds)
      warnIfNoBetterThanMeans(winner);
    const Words edges = warnOfEdges(candidates, chosen);
    if (command.json)
      return printResult({{"candidates", rows},
                          {"best", rows[winner]},
                          {"score", score()},
                          {"at_edge", edges},
                          {"fit", outputs.fit},
                          {"model", outputs.model()},
                          {"executable", outputs.executable}});
    print(fmt::format(
        "{}\n{} {}.\nfit         {}\nmodel       {}\nexecutable  {}\n", tabulate(rows, winner),
        choosesFactors
            ? fmt::format("The smallest model within one standard error of the best {} has",
                          score())
            : fmt::format("The best {} is with", score()),
        chosen.describe(), outputs.fit, outputs.model(), outputs.executable));
  }

private:
  Files filesOf(size_t index) const {
    const std::string stem = scratch.path(fmt::format("candidate{}", index));
    return {stem, stem + ".h5"};
  }

  Json fit(const Files &files) const {
    return runModel(files.executable, "fit", command,
                    {{"-o", files.fit},
                     command.fitFlags,
                     choosesFactors ? Words{"--enough-factors"} : Words{}});
  }

  /// A quarter of the channels is held out at a time.
  Json scoreOnValidation(const Files &files) const {
    const Json fitted = fit(files);
    const Json scores = runModel(files.executable, "evaluate", command,
                                 {{"--fit", files.fit, "--validation", "--folds", "4", "--quiet"}});
    return {{"nll", scores.at("nll")},
            {"mse", scores.at("mse")},
            {"epochs", fitted.at("epochs")},
            {"seconds", fitted.at("seconds")}};
  }

  void tryCandidate(size_t index) {
    const Candidate &candidate = candidates[index];
    CompileCommand compile = command.compile;
    compile.output = filesOf(index).executable;
    const Builder builder(compile);
    runtime::note("Candidate {} of {}: {}.", index + 1, candidates.size(), candidate.describe());
    Json row = candidate.settings;
    const std::optional<runtime::Error> failure = failureOf([&] {
      builder.build(frontend::parseModel(candidate.text, outputs.model()));
      if (usesFolds)
        results[index] = crossValidate(filesOf(index).executable, command, scored.empty());
      row.update(usesFolds ? scoresOf(results[index]) : scoreOnValidation(filesOf(index)));
      scored.push_back(index);
    });
    if (failure) {
      lastFailure = failure->status();
      // The flags and the data are the same for every candidate.
      if (lastFailure == Status::Usage || lastFailure == Status::Data)
        throw runtime::Error(*failure);
      runtime::warn("passing over {}: {}", candidate.describe(), failure->what());
      row["error"] = failure->what();
    }
    rows.push_back(std::move(row));
  }

  std::string score() const {
    if (usesFolds)
      return results[scored.front()].at("score");
    // Each learned width puts the data on a scale of its own, where likelihoods do not compare.
    return model.observations.learnsSmoothing ? "mse" : "nll";
  }

  size_t chooseWinner() const {
    const std::string name = score();
    auto lossOf = [&](size_t index) {
      return (name == "co_bps" ? -1 : 1) * rows[index][name].get<double>();
    };
    const size_t best = std::ranges::min(scored, {}, lossOf);
    if (!choosesFactors)
      return best;
    const double most = lossOf(best) + rows[best][name + "_se"].get<double>();
    return std::ranges::min(scored, {}, [&](size_t index) {
      return std::tuple(lossOf(index) > most, rows[index]["factors"].get<int64_t>(), lossOf(index));
    });
  }

  void warnIfNoBetterThanMeans(size_t winner) const {
    if (!blocksOf(results[winner], "model", score())
             .leadOver(blocksOf(results[scored.front()], "mean", score()))
             .isClearlyPositive())
      runtime::warn("even the winner predicts {} no better than the channels' means do, so the "
                    "choice says little",
                    command.data);
  }

  const TuneCommand &command;
  const Files outputs;
  const frontend::Model model;
  const std::vector<Candidate> candidates;
  const bool choosesFactors, usesFolds;
  const Scratch scratch;

  std::vector<Json> results; ///< Of `crossvalidate`, for each candidate.
  Json rows = Json::array();
  std::vector<size_t> scored; ///< The candidates that did not fail.
  Status lastFailure = Status::Bug;
};

} // namespace

void tune(const TuneCommand &command) {
  prepareRuns(command);
  Tuner(command).run();
}

} // namespace cassmc::driver
