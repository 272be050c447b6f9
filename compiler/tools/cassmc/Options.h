// The command line of cassmc.
#pragma once

#include "compiler/tools/cassmc/simulate/Lorenz.h"

#include <array>
#include <optional>
#include <span>
#include <string>
#include <variant>
#include <vector>

namespace cassmc::driver {

struct CompileCommand {
  std::string model;
  std::optional<std::string> output, emit, architectures;
  std::string target = "cpu", precision = "mixed", cpu = "native";
  std::optional<bool> decouple;               ///< Nothing leaves it to the precision.
  std::optional<std::array<int64_t, 3>> size; ///< Trials, bins and channels to explain for.
  bool noReduce = false, explain = false, saveTemps = false, locations = false;
};

/// What a command that compiles models and runs them on a recording is told.
struct RunOptions {
  CompileCommand compile;
  std::string data;
  /// For the compiled model: flags of every command that reads the data, of those that fit it, and
  /// of `crossvalidate` alone.
  std::vector<std::string> dataFlags, fitFlags, foldFlags;
  std::vector<std::string> inputs;  ///< Each NAME=DATA.
  std::vector<std::string> sources; ///< Each argument that names an array in a file.
  bool json = false, quiet = false;
};

struct TuneCommand : RunOptions {
  std::string output;
  std::vector<int64_t> actions, factors;
  std::vector<double> learningRates;
  std::optional<std::string> component; ///< Whose factors are tuned.
};

struct CompareCommand : RunOptions {
  std::vector<std::string> models;
};

struct InitCommand {
  std::string name;
};

struct SimulateCommand {
  simulate::LorenzOptions lorenz;
  std::string output;
};

/// Nothing is left to do after --help or --version.
using Command = std::variant<std::monostate, CompileCommand, TuneCommand, CompareCommand,
                             InitCommand, SimulateCommand>;

/// Throws runtime::Error for a command line that makes no sense.
Command parseCommand(std::span<const char *const> arguments);

} // namespace cassmc::driver
