#include "runtime/app/Options.h"

#include "runtime/app/SessionFlags.h"
#include "runtime/base/Flags.h"
#include "runtime/base/Suggestion.h"

#include "runtime/fitting/predict/Predict.h"
#include <cmath>
#include <filesystem>

namespace cassmc::runtime {
namespace {

constexpr int64_t mostThreads = 4096;

struct Parsed : Options {
  SessionFlags perSession;
};

CLI::Option *addPositive(CLI::App &command, const std::string &flag, std::optional<double> &target,
                         const std::string &example, const std::string &help) {
  auto set = [=, &target](const std::string &text) {
    target = parseNumber<double>(text);
    if (!target || !std::isnormal(*target) || *target < 0)
      fail(Status::Usage, "{} takes a positive number, such as {}, not '{}'", flag, example, text);
  };
  return command.add_option_function<std::string>(flag, set, help)->type_name("S");
}

std::pair<double, double> parseWindow(const std::string &text) {
  const std::vector<std::string> bounds = split(text, ':');
  const double start = parseNumber<double>(bounds.front()).value_or(NAN);
  const double stop = parseNumber<double>(bounds.back()).value_or(NAN);
  if (bounds.size() != 2 || !std::isfinite(stop - start) || stop <= start)
    fail(Status::Usage,
         "--window takes a start and a later end in seconds, as in --window=-0.25:0.45, not '{}'",
         text);
  return {start, stop};
}

void addRules(CLI::App &command, const std::string &flag, std::vector<std::string> &rules,
              const std::string &help) {
  command
      .add_option_function<std::string>(
          flag, [&rules](const std::string &rule) { rules.push_back(rule); },
          help + "; may be repeated")
      ->trigger_on_parse()
      ->type_name("RULE");
}

/// How DATA becomes trials of bins.
void addReadingFlags(CLI::App &command, Parsed &options) {
  addInteger(command, "--rebin", options.input.rebin, 1, INT32_MAX, "Merge every N bins into one");
  options.perSession.add(command, "--trial-length", &Request::trialLength, "BINS",
                         "Cut one long recording into trials: a length, a list of them, or DATA");
  options.perSession.add(command, "--trials", &Request::trialTable, "TABLE",
                         "Cut at the start_time and stop_time of this CSV file, or table of DATA");
  addText(command, "--align", options.input.align, "COLUMN",
          "The trials' event that --window is about");
  command
      .add_option_function<std::string>(
          "--window",
          [&options](const std::string &text) { options.input.window = parseWindow(text); },
          "The seconds to take of each trial, as in --window=-0.25:0.45")
      ->type_name("FROM:TO");
  addPositive(command, "--sample-rate", options.input.sampleRate, "30000",
              "Samples a second, for spike times that count samples")
      ->type_name("HZ");
  addRules(command, "--keep", options.input.keep,
           "Take only such channels, as in iscell=1, area=V1,LM or 'depth>500'");
  addRules(command, "--keep-trials", options.input.keepTrials, "Take only such trials");
  addPositive(command, "--min-rate", options.input.minRate, "0.5",
              "Leave out the units that fire less often")
      ->type_name("HZ");
  if (command.get_name() == "inspect" || command.get_name() == "crossvalidate")
    return;
  command.add_flag("--as-fitted", options.input.asFitted,
                   "Choose, cut and align DATA as the fit's recording was");
  command.add_flag("--by-id", options.input.byId,
                   "Only take the fit's channels, by their ids and in its order");
}

void addCommonFlags(CLI::App &command, Parsed &options) {
  addPositive(command, "--bin-width", options.input.binWidth, "0.005",
              "Time between bins; narrower counts are summed (default: the file's, else the fit's, "
              "else 1)");
  options.perSession.add(command, "--times", &Request::times, "DATA",
                         "Time of each bin, for uneven steps");
  addText(command, "--layout", options.input.layout, "AXES",
          "Order of the axes, such as channel,time");
  options.perSession.add(command, "--positions", &Request::positions, "DATA",
                         "Coordinates, a row for each channel");
  options.perSession.add(command, "--labels", &Request::labels, "DATA",
                         "Cell type or region of each channel");
  addInteger(command, "--threads", options.threads, 1, mostThreads,
             "Threads (default: the CPUs this process may use)");
  addChoice(command, "--device", options.device, {"auto", "cpu", "cuda"},
            "Where to run (default: auto)");
  command.add_flag("--json", options.json, "Print the result as one JSON object");
  command.add_flag("--quiet", options.quiet, "Show only warnings and errors");
}

void addSeed(CLI::App &command, Parsed &options) {
  addInteger(command, "--seed", options.input.seed, 0, INT64_MAX,
             "Seed of the random choices (default: 0)");
}

CLI::Option *addHoldOut(CLI::App &command, Parsed &options) {
  return options.perSession.add(
      command, "--hold-out", &Request::holdOut, "CHANNELS",
      "Channels to predict from the others: 3,17,20:25 or 0::4 or 25% or @FILE");
}

void addConditions(CLI::App &command, Parsed &options) {
  options.perSession.add(
      command, "--conditions", &Request::conditions, "DATA",
      R"(The condition of each trial, for mean = "conditions"; -1 or empty if unknown)");
}

void addTrainInputs(CLI::App &command, Parsed &options, CLI::Option *train) {
  options.perSession.addInputs(command, "--train-input", "The same as --input, for --train")
      ->needs(train);
}

void addFitFlags(CLI::App &fit, Parsed &options) {
  addText(fit, "-o,--output", options.output, "FIT.h5", "Where to save the fit")->required();
  addInteger(fit, "--epochs", options.epochs, 0, INT32_MAX,
             "Most epochs; 0 saves the starting values (default: the model file's)");
  addSeed(fit, options);
  addHoldOut(fit, options)
      ->description("Channels to leave unread: 3,17,20:25 or 0::4 or 25% or @FILE");
  addConditions(fit, options);
  CLI::Option *init =
      addText(fit, "--init", options.input.fit, "FIT.h5", "Start from these parameters");
  addText(fit, "--add-to", options.addTo, "FIT.h5",
          "Add DATA to this fit as a further session; what sessions share stays fixed")
      ->excludes(init);
  fit.add_flag("--resume", options.resume,
               "Go on from the checkpoint in the output, if it has one");
  addPositive(fit, "--time-limit", options.timeLimit, "3600",
              "Save a checkpoint and stop after this many seconds");
  addInteger(fit, "--checkpoint-every", options.checkpointEvery, 1, INT32_MAX,
             "Save a checkpoint after every so many epochs")
      ->type_name("EPOCHS");
  fit.add_flag("--errors", options.errors, "Also find the parameters' standard errors");
  fit.add_flag("--enough-factors", options.enoughFactors, "Do not warn if all factors are used");
}

void addPredictFlags(CLI::App &predict, Parsed &options) {
  addText(predict, "-o,--output", options.output, "OUT.h5", "Where to save them; OUT.nwb gives NWB")
      ->required();
  CLI::Option *arrays = predict
                            .add_option_function<std::string>(
                                "--arrays",
                                [&options](const std::string &list) {
                                  for (const std::string &name : split(list, ','))
                                    requireChoice("each of --arrays",
                                                  options.arrays.emplace_back(trimmed(
                                                      name.substr(name.starts_with('/') ? 1 : 0))),
                                                  namesOfPredictedArrays());
                                },
                                "Write only these, such as rate,lower,upper or factors")
                            ->type_name("LIST");
  CLI::Option *narrow =
      predict.add_flag("--float32", options.float32, "Write them in single precision");
  CLI::Option *filter =
      predict.add_flag("--filter", options.filter, "Use only the present and earlier bins");
  CLI::Option *holdOut = addHoldOut(predict, options);
  addConditions(predict, options);
  CLI::Option *places =
      addText(predict, "--at-positions", options.atPositions, "DATA",
              "Estimate at these places, a row for each, instead of the channels");
  CLI::Option *times = addText(predict, "--at-times", options.atTimes, "DATA",
                               "Estimate at these times instead of the bins");
  addInteger(predict, "--forecast", options.forecast, 1, INT32_MAX,
             "Also estimate this many bins after each trial's last")
      ->type_name("BINS")
      ->excludes(times);
  CLI::Option *samples = addInteger(predict, "--samples", options.samples, 1, INT32_MAX,
                                    "Also draw this many samples of the signal, jointly over time");
  predict
      .add_flag("--parameter-error", options.parameterError,
                "Let the samples include the parameters' error, as the bands do")
      ->needs(samples);
  addSeed(predict, options);
  auto addSplit = [&](const std::string &flag, bool split, const std::string &help) {
    return predict.add_flag_callback(
        flag, [&options, split] { options.splitVariance = split; }, help);
  };
  CLI::Option *always = addSplit("--split-variance", true,
                                 "Give the variance that more actions would remove, even if slow");
  CLI::Option *bound = predict
                           .add_flag("--bound-variance", options.boundVariance,
                                     "Give a lower bound on that, which is quick at any size")
                           ->excludes(always);
  addSplit("--no-split-variance", false, "Leave that out, even if quick")->excludes(always, bound);

  CLI::Option *nlb =
      addText(predict, "--nlb", options.nlb, "NAME",
              "Write a Neural Latents Benchmark submission for this data set instead");
  CLI::Option *train =
      addText(predict, "--train", options.train, "DATA", "The submission's training trials");
  nlb->needs(holdOut, train)
      ->excludes(filter, samples, always, bound, places, times, arrays, narrow);
  train->needs(nlb);
  addTrainInputs(predict, options, train);
}

void addEvaluateFlags(CLI::App &evaluate, Parsed &options) {
  CLI::Option *holdOut = addHoldOut(evaluate, options);
  CLI::Option *folds = addInteger(evaluate, "--folds", options.folds, 2, INT32_MAX,
                                  "Hold out every channel once, in this many folds")
                           ->excludes(holdOut);
  evaluate.add_flag("--validation", options.validation,
                    "Score only the part of the data that the fit set aside");
  addText(evaluate, "--truth", options.targets.truth, "DATA",
          "The true rates, shaped like the data");
  CLI::Option *conditions =
      options.perSession.add(evaluate, "--conditions", &Request::conditions, "DATA",
                             "The condition of each trial, to compare their averages");
  addText(evaluate, "--psth", options.targets.psth, "DATA",
          "Averages to compare with, in place of the data's")
      ->needs(conditions);

  CLI::Option *behavior = addText(evaluate, "--behavior", options.targets.behavior, "DATA",
                                  "Variables to decode from the rates; trial x time x variable");
  CLI::Option *train =
      addText(evaluate, "--train", options.train, "DATA", "Other trials to fit the decoder on");
  CLI::Option *trainBehavior =
      addText(evaluate, "--train-behavior", options.trainBehavior, "DATA", "Their variables");
  train->needs(behavior, trainBehavior);
  trainBehavior->needs(train);
  addTrainInputs(evaluate, options, train);
  addInteger(evaluate, "--samples", options.samples, 2, INT32_MAX,
             "Decode this many posterior samples, for error bars")
      ->needs(behavior)
      ->excludes(folds);
  addSeed(evaluate, options);
  addText(evaluate, "-o,--output", options.output, "DECODED.h5", "Where to save what is decoded")
      ->needs(behavior);
}

void addCrossValidateFlags(CLI::App &command, Parsed &options) {
  addInteger(command, "--folds", options.folds, 2, INT32_MAX,
             "Parts of the trials, or of a long recording, to hold out in turn (default: 5)");
  addHoldOut(command, options)
      ->description("Channels to predict in every fold (default: another fifth in each)");
  options.perSession.add(command, "--conditions", &Request::conditions, "DATA",
                         "The condition of each trial, for the trial average");
  addInteger(command, "--epochs", options.epochs, 0, INT32_MAX,
             "Most epochs of each fit (default: the model file's)");
  command.add_flag_callback(
      "--no-baselines", [&options] { options.baselines = false; }, "Score the model alone");
  command.add_flag("--blocks", options.blocks,
                   "With --json, add the sums of each trial or stretch");
  addSeed(command, options);
  addText(command, "-o,--output", options.output, "FOLDS.h5", "Where to save the predictions");
}

void addReportFlags(CLI::App &report, Parsed &options) {
  addText(report, "-o,--output", options.output, "REPORT.html", "Where to save the page")
      ->required();
  addText(report, "--show-channels", options.showChannels, "LIST",
          "Channels to draw (default: five, from the best predicted to the worst)");
  addText(report, "--show-trials", options.showTrials, "LIST", "Trials to draw (default: three)");
  CLI::Option *holdOut = addHoldOut(report, options);
  addInteger(report, "--folds", options.folds, 2, INT32_MAX,
             "Or hold out every channel once, in this many folds (default: 4)")
      ->excludes(holdOut);
  options.perSession.add(report, "--conditions", &Request::conditions, "DATA",
                         "The condition of each trial, to average by");
  CLI::Option *refit = report.add_flag_callback(
      "--refit", [&options] { options.refit = true; },
      "Cross-validate for the verdict if the fit has seen DATA, however large that is");
  report.add_flag_callback(
            "--no-refit", [&options] { options.refit = false; }, "Never do that")
      ->excludes(refit);
  addSeed(report, options);
}

void addSimulateFlags(CLI::App &simulate, Parsed &options) {
  addText(simulate, "-o,--output", options.output, "OUT.h5", "Where to save it")->required();
  addInteger(simulate, "--trials", options.trials, 1, INT32_MAX, "Trials")->required();
  addInteger(simulate, "--bins", options.bins, 1, INT32_MAX, "Bins in a trial")->required();
  addConditions(simulate, options);
  addSeed(simulate, options);
}

void addLossFlags(CLI::App &loss, Parsed &options) {
  addText(loss, "-o,--output", options.output, "GRADIENT.h5", "Where to save the gradient");
  addInteger(loss, "--repeat", options.repeat, 1, 1000000, "Evaluations to time (default: 1)");
  addConditions(loss, options);
}

void addInspectFlags(CLI::App &inspect, Parsed &options) {
  addText(inspect, "-o,--output", options.output, "OUT.h5", "Where to save it as it is read");
}

void addInfoFlags(CLI::App &info, Parsed &options) {
  addText(info, "--fit", options.input.fit, "FIT.h5",
          "Also show this fit's parameters, with any standard errors");
}

void addCommands(CLI::App &app, Parsed &options) {
  auto add = [&](Command which, const std::string &name, const std::string &help,
                 void (*addOwnFlags)(CLI::App &, Parsed &),
                 const std::vector<std::string> &examples) {
    CLI::App &command = *app.add_subcommand(name, help);
    const std::string invocation = fmt::format("\n  {} {} ", app.get_name(), name);
    command.footer("Examples:" + invocation + joined(examples, invocation));
    command.preparse_callback([&options, which](size_t) { options.command = which; });
    if (which != Command::Info && which != Command::Simulate)
      options.perSession
          .addData(command,
                   fmt::format("FILE, FILE:NAME or FILE:A+B; HDF5, NWB, netCDF, NPY, NPZ, MAT, "
                               "CSV, or a Phy, ALF "
                               "or suite2p folder{}",
                               which == Command::Fit
                                   ? ". Several are sessions, each with its own channels"
                                   : ""),
                   which == Command::Fit)
          ->required();
    if (which != Command::Info && which != Command::Fit && which != Command::Inspect &&
        which != Command::CrossValidate)
      addText(command, "--fit", options.input.fit, "FIT.h5", "The fitted parameters")->required();
    addOwnFlags(command, options);
    if (which != Command::Info && which != Command::Inspect)
      options.perSession.addInputs(
          command, "--input",
          "One for each [[input]]: a signal, a value for each trial, or event times");
    if (which != Command::Inspect && which != Command::CrossValidate)
      addInteger(command, "--session", options.input.session, 0, INT32_MAX,
                 "Which of the fit's sessions is meant, from 0");
    if (which != Command::Info && which != Command::Simulate)
      addReadingFlags(command, options);
    addCommonFlags(command, options);
  };
  add(Command::Fit, "fit", "Learn the parameters from a recording", addFitFlags,
      {"spikes.npy -o fit.h5 --bin-width 0.02",
       "session.nwb next-day.nwb -o days.h5 --bin-width 0.05",
       "session.nwb -o fit.h5 --resume --time-limit 3600"});
  add(Command::Predict, "predict", "Estimate the signal and its uncertainty", addPredictFlags,
      {"spikes.npy --fit fit.h5 -o rates.h5",
       "spikes.npy --fit fit.h5 -o rates.h5 --hold-out 0:5 --forecast 10"});
  add(Command::Evaluate, "evaluate", "Score the estimates", addEvaluateFlags,
      {"spikes.npy --fit fit.h5 --validation --folds 4"});
  add(Command::CrossValidate, "crossvalidate",
      "Score the model beside simple methods, on unseen data", addCrossValidateFlags,
      {"spikes.npy", "spikes.npy --folds 10 --hold-out 0::4"});
  add(Command::Report, "report", "Show a fit and its checks on one HTML page", addReportFlags,
      {"spikes.npy --fit fit.h5 -o report.html",
       "spikes.npy --fit fit.h5 -o report.html --show-channels 3,7 --show-trials 0:2"});
  add(Command::Simulate, "simulate", "Draw a recording from a fit", addSimulateFlags,
      {"--fit fit.h5 -o drawn.h5 --trials 10 --bins 100"});
  add(Command::Loss, "loss", "Evaluate the loss and its gradient", addLossFlags,
      {"spikes.npy --fit fit.h5 -o gradient.h5"});
  add(Command::Inspect, "inspect", "Show how a recording is read", addInspectFlags,
      {"session.nwb", "spikes.npy --layout trial,time,channel -o as-read.h5"});
  add(Command::Info, "info", "Describe the model and how it was compiled", addInfoFlags,
      {"--json", "--fit fit.h5"});
  app.footer(fmt::format("Examples:\n  {0} fit spikes.npy -o fit.h5\n"
                         "  {0} predict spikes.npy --fit fit.h5 -o rates.h5\n"
                         "  {0} report spikes.npy --fit fit.h5 -o report.html\n\n"
                         "Each command has a --help of its own.",
                         app.get_name()));
}

void refuseConflicts(const Options &options) {
  if (options.sessions.size() > 1 && options.input.fit)
    fail(Status::Usage,
         "{} takes one DATA at a time; leave it out to fit several sessions together",
         options.addTo ? "--add-to" : "--init");
  if (options.input.session && (!options.input.fit || options.addTo))
    fail(Status::Usage, "--session picks a session of --fit or --init, and a new one takes the "
                        "next number; leave it out");
  if (options.samples > 0 && options.filter)
    fail(Status::Usage,
         "--samples cannot go with --filter, whose estimates each rest on different data and so "
         "have no joint distribution over time; leave out one of them");
  if (!options.arrays.empty() &&
      (options.samples > 0) != (std::ranges::count(options.arrays, "samples") > 0))
    fail(Status::Usage, "--samples N and 'samples' in --arrays go together; give both or neither");
  if (isNwbName(options.output.value_or("")) && options.command == Command::Predict &&
      (options.samples > 0 || options.forecast > 0 || options.nlb))
    fail(Status::Usage, "NWB has no place for --samples, --forecast or --nlb; leave that out, or "
                        "name an output that ends in .h5");
  if (options.train && options.input.times)
    fail(Status::Usage, "--times cannot serve both DATA and --train; use evenly spaced bins");
  if (options.nlb &&
      (options.nlb->empty() || options.nlb->find_first_of("/.") != std::string::npos))
    fail(Status::Usage, "--nlb takes the name of a data set, such as mc_maze_small, not '{}'",
         *options.nlb);
}

/// Explains the first word that was not understood, which is often why another seems to be missing.
void refuseStrays(const CLI::App &app) {
  const auto commands = app.get_subcommands({});
  std::vector<std::string> names;
  names.reserve(commands.size());
  for (const CLI::App *command : commands)
    names.push_back(command->get_name());
  if (std::vector<std::string> strays = app.remaining(); !strays.empty()) {
    if (strays.front().starts_with('-'))
      fail(Status::Usage, "a command must come before '{}': one of {}", strays.front(),
           joined(names));
    fail(Status::Usage, "'{}' is not one of the commands {}{}", strays.front(), joined(names),
         suggestion(strays.front(), names));
  }
  if (app.get_subcommands().empty())
    fail(Status::Usage, "give a command, one of {}; '{} --help' describes them", joined(names),
         app.get_name());

  const CLI::App &chosen = *app.get_subcommands().front();
  std::vector<std::string> strays = chosen.remaining();
  std::erase(strays, "--");
  if (strays.empty())
    return;
  const std::string invocation = app.get_name() + " " + chosen.get_name();
  const std::string flag = split(strays.front(), '=').front();
  for (const CLI::App *command : commands)
    if (flag.starts_with('-') && command->get_option_no_throw(flag))
      fail(Status::Usage, "{} is a flag of {}, not of {}; see '{} --help'", flag,
           command->get_name(), chosen.get_name(), invocation);
  refuseStray(chosen, invocation, strays.front());
}

} // namespace

std::optional<Options> parseOptions(std::span<const char *const> arguments,
                                    const std::string &version) {
  Parsed options;
  CLI::App app("A state-space model compiled by cassmc.",
               std::filesystem::path(arguments.front()).filename());
  app.allow_extras()->require_subcommand(0, 1);
  app.set_version_flag("--version", "compiled by cassmc " + version);
  addCommands(app, options);
  try {
    app.parse(static_cast<int>(arguments.size()), arguments.data());
  } catch (const CLI::Success &request) {
    app.exit(request);
    return std::nullopt;
  } catch (const CLI::ParseError &error) {
    refuseStrays(app);
    fail(Status::Usage, "{}; see '{} {} --help'", error.what(), app.get_name(),
         app.get_subcommands().front()->get_name());
  }
  refuseStrays(app);
  options.input.forecast = options.forecast;
  if (options.addTo)
    options.input.fit = options.addTo;
  options.perSession.deal(options);
  refuseConflicts(options);
  return static_cast<const Options &>(options);
}

} // namespace cassmc::runtime
