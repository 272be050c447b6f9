#include "compiler/tools/cassmc/Options.h"

#include "compiler/Pipelines/Compile.h"
#include "runtime/base/Flags.h"

#include "runtime/base/Suggestion.h"

#include <cmath>
#include <filesystem>

namespace cassmc::driver {
namespace {

using namespace runtime;

constexpr const char *examples = R"(Other commands, each with its own --help:
  cassmc init NAME            Write NAME.toml, a commented copy of a shipped model
  cassmc tune MODEL.toml ...  Try several numbers of factors or actions; keep the best
  cassmc compare A.toml ...   Score several models on the same held-out data
  cassmc simulate lorenz ...  Write spike counts whose true rates are known

Example:
  cassmc init cassm
  cassmc cassm.toml -o model
  ./model fit spikes.npy -o fit.h5)";

/// Says whether there is more to do than the help that it has printed.
bool parse(CLI::App &app, std::span<const char *const> arguments) {
  auto refuseStrays = [&] {
    for (const std::string &stray : app.remaining())
      if (stray != "--")
        refuseStray(app, app.get_name(), stray);
  };
  try {
    app.allow_extras()->parse(static_cast<int>(arguments.size()), arguments.data());
  } catch (const CLI::Success &request) {
    app.exit(request);
    return false;
  } catch (const CLI::ParseError &error) {
    refuseStrays();
    fail(Status::Usage, "{}; see '{} --help'", error.what(), app.get_name());
  }
  refuseStrays();
  return true;
}

void addTargetFlags(CLI::App &app, CompileCommand &command) {
  addChoice(app, "--target", command.target, {"cpu", "cuda"}, "Where it runs (default: cpu)");
  addChoice(app, "--precision", command.precision, {"mixed", "f64"},
            "mixed, the default, reads the data and evaluates the kernel in single precision");
  addText(app, "--cpu", command.cpu, "NAME",
          "native (the default), x86-64, x86-64-v3, x86-64-v4, or a CPU such as znver4");
  addText(app, "--arch", command.architectures, "LIST",
          "GPUs to assemble for, or native (default: sm_75,sm_80,sm_90,sm_120)");
  app.add_flag("--no-reduce", command.noReduce,
               "Always run the lazy filter, not the closed subspace");
  CLI::Option *decouple = app.add_flag_callback(
      "--decouple", [&command] { command.decouple = true; },
      "Run a single field as one small filter for each action (the default in mixed precision)");
  app.add_flag_callback(
         "--no-decouple", [&command] { command.decouple = false; },
         "Run it as one filter (the default in f64)")
      ->excludes(decouple);
}

void checkTargetFlags(const CompileCommand &command) {
  if (command.architectures && command.target != "cuda")
    fail(Status::Usage, "--arch needs --target cuda; a CPU is chosen with --cpu");
  if (command.decouple.value_or(false) && command.noReduce)
    fail(Status::Usage, "--decouple splits the closed subspace, which --no-reduce leaves out; give "
                        "only one of them");
}

std::array<int64_t, 3> parseSize(const std::string &text) {
  const std::vector<std::string> words = split(text, ',');
  std::array<int64_t, 3> size{};
  for (size_t axis = 0; axis < size.size() && words.size() == size.size(); ++axis)
    size[axis] = parseNumber<int64_t>(trimmed(words[axis])).value_or(0);
  if (std::ranges::min(size) < 1)
    fail(Status::Usage,
         "--size takes the numbers of trials, bins and channels, such as 80,100,1000, not '{}'",
         text);
  return size;
}

Command parseCompile(std::span<const char *const> arguments) {
  CompileCommand command;
  CLI::App app("Compiles a state-space model into an executable that fits it.", "cassmc");
  app.set_version_flag("--version", "cassmc " CASSMC_VERSION)->group("Options");
  app.footer(examples);
  addText(app, "MODEL.toml", command.model, "", "The model file")->required();
  addText(app, "-o,--output", command.output, "EXE", "The executable to write");
  addTargetFlags(app, command);
  std::vector<std::string> stageNames;
  for (const Stage &stage : stages)
    stageNames.emplace_back(stage.name);
  addChoice(app, "--emit", command.emit, stageNames, "Print the code at this stage");
  app.add_flag("--explain", command.explain, "Describe the model, its method and its cost");
  app.add_option_function<std::string>(
         "--size", [&command](const std::string &text) { command.size = parseSize(text); },
         "With --explain: estimate the time and memory of such a fit")
      ->type_name("TRIALS,BINS,CHANNELS");
  app.add_flag("--save-temps", command.saveTemps, "Keep every stage beside the executable");
  app.add_flag("--locations", command.locations,
               "Show in those stages the line of the model that each op comes from");
  if (!parse(app, arguments))
    return {};

  for (const Stage &stage : stages)
    if (stage.name == command.emit && stage.isCudaOnly && command.target != "cuda")
      fail(Status::Usage, "--emit {} needs --target cuda", stage.name);
  checkTargetFlags(command);
  if (command.size && !command.explain)
    fail(Status::Usage, "--size only goes with --explain, as one executable serves every size");
  if (!command.output && command.saveTemps)
    fail(Status::Usage, "--save-temps keeps the stages beside the executable; name it with -o EXE");
  if (!command.output && !command.emit && !command.explain)
    fail(Status::Usage, "name the executable with -o EXE, or print a stage with --emit");
  return command;
}

/// Numbers above 0 and up to `most`, separated by commas. `expected` describes them.
template <typename Number>
void addList(CLI::App &app, const std::string &flag, std::vector<Number> &numbers, Number most,
             const std::string &expected, const std::string &help) {
  auto set = [=, &numbers](const std::string &text) {
    for (const std::string &word : split(text, ',')) {
      const Number number = parseNumber<Number>(word).value_or(0);
      if (std::isnan(number) || number <= 0 || number > most)
        fail(Status::Usage, "{} takes {}, not '{}'", flag, expected, word);
      numbers.push_back(number);
    }
  };
  app.add_option_function<std::string>(flag, set, help)->type_name("LIST");
}

/// The compiled model checks their values.
void addRunFlags(CLI::App &app, RunOptions &command) {
  addTargetFlags(app, command.compile);
  app.add_flag("--json", command.json, "Print the result as one JSON object");
  app.add_flag("--quiet", command.quiet, "Show only warnings and errors");
  auto add = [&](std::vector<std::string> &flags, const std::string &flag, const std::string &kind,
                 const std::string &help) {
    auto pass = [&flags, &command, flag, kind](const std::string &value) {
      if (value.starts_with('-'))
        flags.push_back(flag + "=" + value);
      else
        flags.insert(flags.end(), {flag, value});
      if (kind.ends_with("DATA"))
        command.sources.push_back(value);
      else if (kind == "CHANNELS" && value.starts_with('@'))
        command.sources.push_back(value.substr(1));
    };
    app.add_option_function<std::string>(flag, pass, help)
        ->trigger_on_parse(kind == "RULE")
        ->type_name(kind)
        ->group(&flags == &command.foldFlags ? "As for crossvalidate" : "As for fit");
  };
  add(command.dataFlags, "--bin-width", "S", "Time between bins");
  add(command.dataFlags, "--rebin", "N", "Sum this many bins into one");
  add(command.dataFlags, "--trial-length", "BINS|DATA", "Cut the recording into trials");
  add(command.dataFlags, "--trials", "TABLE|DATA", "The table of trials to cut by");
  add(command.dataFlags, "--keep", "RULE", "Take only such channels; may be repeated");
  add(command.dataFlags, "--keep-trials", "RULE", "Take only such trials; may be repeated");
  add(command.dataFlags, "--min-rate", "HZ", "Leave out the units that fire less often");
  add(command.dataFlags, "--align", "COLUMN", "The event of each trial to align to");
  add(command.dataFlags, "--window", "FROM:TO", "The time to take around it");
  add(command.dataFlags, "--sample-rate", "HZ", "Of the spike times in a Phy folder");
  add(command.dataFlags, "--times", "DATA", "Time of each bin, for uneven steps");
  add(command.dataFlags, "--layout", "AXES", "Order of the axes, such as channel,time");
  add(command.fitFlags, "--positions", "DATA", "Coordinates, a row for each channel");
  add(command.fitFlags, "--labels", "DATA", "Cell type or region of each channel");
  add(command.fitFlags, "--conditions", "DATA", "The condition of each trial");
  auto addInput = [&command](const std::string &value) {
    command.inputs.push_back(value);
    command.sources.push_back(value.substr(value.find('=') + 1));
  };
  app.add_option_function<std::string>("--input", addInput, "The data of an [[input]]")
      ->trigger_on_parse()
      ->type_name("NAME=DATA")
      ->group("As for fit");
  add(command.fitFlags, "--epochs", "N", "Most epochs");
  add(command.fitFlags, "--seed", "N", "Seed of the random choices");
  add(command.dataFlags, "--threads", "N", "Threads");
  add(command.dataFlags, "--device", "auto|cpu|cuda", "Where to run");
  add(command.foldFlags, "--folds", "N", "Parts of the recording to hold out in turn");
  add(command.foldFlags, "--hold-out", "CHANNELS", "Channels to predict in every fold");
}

Command parseTune(std::span<const char *const> arguments) {
  TuneCommand command;
  CLI::App app("Fits variants of a model, and keeps the one that best predicts held-out channels.",
               "cassmc tune");
  app.footer(
      "Examples:\n  cassmc tune spikes.toml spikes.npy -o fit.h5 --factors 1,2,4,8\n"
      "  cassmc tune cassm.toml spikes.npy -o fit.h5 --actions 5,10,20\n\n"
      "With no list it tries 5,10,20,40 actions; or without a count and with validation = 0,\n"
      "1,2,4,8,16,32 factors; or else the learning rates 0.01,0.03,0.1.");
  addText(app, "MODEL.toml", command.compile.model, "", "The model file")->required();
  addText(app, "DATA", command.data, "", "The recording, as for fit")->required();
  addText(app, "-o,--output", command.output, "FIT.h5",
          "Where to save the best fit; its model goes to FIT-tuned.toml and FIT-tuned")
      ->required();
  addList(app, "--factors", command.factors, frontend::mostFactors,
          fmt::format("whole numbers from 1 to {}, such as 1,2,4,8", frontend::mostFactors),
          "Numbers of factors to try; the least within a standard error of the best wins");
  addText(app, "--component", command.component, "NAME",
          "Whose factors those are (default: the first that has any)")
      ->needs("--factors");
  addList(app, "--actions", command.actions, frontend::mostActions,
          fmt::format("whole numbers from 1 to {}, such as 5,10,20", frontend::mostActions),
          "Action counts to try");
  addList(app, "--learning-rates", command.learningRates, std::numeric_limits<double>::max(),
          "positive numbers, such as 0.01,0.03,0.1", "Learning rates to try with each count");
  addRunFlags(app, command);
  if (!parse(app, arguments))
    return {};
  checkTargetFlags(command.compile);
  command.sources.push_back(command.data);
  return command;
}

Command parseCompare(std::span<const char *const> arguments) {
  CompareCommand command;
  CLI::App app("Cross-validates several models on the same folds, beside the baselines.",
               "cassmc compare");
  app.footer("Example:\n  cassmc compare spikes.toml gpfa.toml cassm.toml spikes.npy");
  app.add_option("FILES", command.models, "Two model files or more, and then the recording")
      ->type_name("");
  addRunFlags(app, command);
  if (!parse(app, arguments))
    return {};
  checkTargetFlags(command.compile);
  if (command.models.size() < 3 || command.models.back().ends_with(".toml"))
    fail(Status::Usage, "compare takes two model files or more and then the recording, as in "
                        "'cassmc compare a.toml b.toml spikes.npy'");
  command.data = command.models.back();
  command.models.pop_back();
  return command;
}

Command parseInit(std::span<const char *const> arguments) {
  InitCommand command;
  CLI::App app("Writes NAME.toml, a commented copy of a shipped model.", "cassmc init");
  app.footer("Examples:\n  cassmc init cassm     For any recording\n  cassmc init spikes    For "
             "spike counts");
  addText(app, "NAME", command.name, "", "A shipped model, such as cassm")->required();
  return parse(app, arguments) ? command : Command();
}

Command parseSimulate(std::span<const char *const> arguments) {
  SimulateCommand command;
  simulate::LorenzOptions &lorenz = command.lorenz;
  std::string system;
  CLI::App app("Writes spike counts whose true rates are known.", "cassmc simulate");
  app.footer("Example:\n  cassmc simulate lorenz -o lorenz.h5 --neurons 100");
  addChoice(app, "SYSTEM", system, {"lorenz"}, "What drives the rates")->required();
  addText(app, "-o,--output", command.output, "FILE.h5", "Where to save them")->required();
  addInteger(app, "--neurons", lorenz.neurons, 1, INT64_MAX, "Neurons")->required();
  addInteger(app, "--conditions", lorenz.conditions, 1, INT64_MAX, "Distinct paths (default: 10)");
  addInteger(app, "--repeats", lorenz.repeats, 1, INT64_MAX, "Trials of each path (default: 10)");
  addInteger(app, "--bins", lorenz.bins, 1, INT64_MAX, "Bins in a trial (default: 100)");
  addInteger(app, "--seed", lorenz.seed, 0, INT64_MAX, "Seed of the random choices (default: 0)");
  return parse(app, arguments) ? command : Command();
}

} // namespace

Command parseCommand(std::span<const char *const> arguments) {
  const std::string first = arguments.size() > 1 ? arguments[1] : "";
  if (first == "init")
    return parseInit(arguments.subspan(1));
  if (first == "tune")
    return parseTune(arguments.subspan(1));
  if (first == "compare")
    return parseCompare(arguments.subspan(1));
  if (first == "simulate")
    return parseSimulate(arguments.subspan(1));

  std::error_code ignored;
  const std::string hint =
      suggestion(first, std::vector<std::string>{"init", "tune", "compare", "simulate"});
  if (!hint.empty() && first.find_first_of("-./") == std::string::npos &&
      !std::filesystem::exists(first, ignored))
    fail(Status::Usage, "'{}' is neither a model file nor a command{}", first, hint);
  return parseCompile(arguments);
}

} // namespace cassmc::driver
